"""A regression body up to a threshold, and a generalised Pareto tail above it."""

from typing import Literal

from training.fitting.options import Ridge, TailLevel
from training.kinds.base import Kind
from training.kinds.glm import GlmOptions, fit_glm_kind


class SplicedOptions(GlmOptions):
    tail: Literal[True] = True
    tail_level: TailLevel = 0.9
    # The body's likelihood has no maximum for a level whose claims all crowd the threshold.
    ridge: Ridge = "auto"


SPLICED = Kind(SplicedOptions, fit_glm_kind, ("lognormal", "gamma"))
