"""Choose or blend kinds on their out-of-fold scores, in the body and in the tail."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_registry.manifest import Finding, Selection
from training.data.folds import without
from training.errors import ConfigError
from training.fitting.options import Epochs, Hidden, NetworkOptions, Options, PointMasses
from training.fitting.parallel import run_in_threads
from training.fitting.task import Fitted, Task
from training.kinds.auto.selection import CandidateSpec, select, set_aside_warnings
from training.kinds.base import Kind
from training.kinds.cann.kind import CANN
from training.kinds.ddr import DDR
from training.kinds.flow import FLOW
from training.kinds.gamlss import GAMLSS
from training.kinds.glm import GLM
from training.kinds.mdn.kind import MDN
from training.kinds.spliced import SPLICED
from training.quantities import FamilyName

_MOST_ROWS = 60_000

_Candidates = tuple[tuple[str, Kind, FamilyName, dict[str, object]], ...]

# Simplest first. A DRN or a CANN would be flattered, since its GLM sees every fold.
_SEVERITY: _Candidates = (
    ("lognormal glm", GLM, "lognormal", {"ridge": "auto"}),
    ("gamma glm", GLM, "gamma", {"ridge": "auto"}),
    ("gamlss", GAMLSS, "lognormal", {"ridge": "auto"}),
    ("spliced", SPLICED, "lognormal", {}),
    ("mdn", MDN, "lognormal", {}),
    ("mdn with a tail", MDN, "lognormal", {"tail": True}),
    ("ddr with a tail", DDR, "lognormal", {"tail": True}),
    ("flow", FLOW, "lognormal", {}),
)
_FREQUENCY: _Candidates = (
    ("glm", GLM, "poisson", {"ridge": "auto"}),
    ("gam", GLM, "poisson", {"ridge": "auto", "splines": 5}),
    ("cann", CANN, "poisson", {"ridge": "auto"}),
)


class AutoOptions(Options):
    point_masses: PointMasses = True
    blend: bool = True
    family: FamilyName | None = None
    """From --family: the only one to try."""
    hidden: Hidden = NetworkOptions().hidden
    max_epochs: Epochs = NetworkOptions().max_epochs


def fit_auto(task: Task, options: AutoOptions) -> Fitted:
    sample, spare, is_count = task, len(task.claims) - _MOST_ROWS, task.family == "poisson"
    if is_count and "blend" in options.model_fields_set:
        raise ConfigError("--family poisson does not support blend: it always picks one model.")
    if spare > 0 and not is_count:
        rows = np.random.default_rng(task.seed).choice(len(task.claims), spare, replace=False)
        sample = task.on(without(task.claims, rows))
    recipes = []
    for name, kind, family, own in _FREQUENCY if is_count else _SEVERITY:
        if options.family not in (None, family):
            if kind is GLM or options.family not in kind.families:
                continue
            family = options.family
        shared = {key: value for key, value in options if key in kind.options.model_fields}
        recipes.append(CandidateSpec(name, kind, family, kind.options.model_validate(own | shared)))
    fits, selection = select(sample, recipes, blend=options.blend and not is_count)
    chosen = list(fits)

    def refit(other: Task) -> Fitted:
        refits = run_in_threads(other, [recipe.fit for recipe in chosen], "model")
        return replace(_combine(dict(zip(chosen, refits, strict=True)), selection), refit=refit)

    return replace(_combine(fits, selection), refit=refit) if sample is task else refit(task)


def _combine(fits: Mapping[CandidateSpec, Fitted], selection: Selection) -> Fitted:
    note, first = Finding(code="selection", message=selection.reason), next(iter(fits.values()))
    if len(fits) == 1:
        return replace(first, selection=selection, notes=(note, *first.notes)).noting(
            warnings=set_aside_warnings(selection)
        )
    weights = {candidate.name: candidate.weight for candidate in selection.candidates}
    return Fitted(
        tuple(fit.models[0] for fit in fits.values()),
        first.given_above,
        tuple(weights[recipe.name] for recipe in fits),
        notes=(note, *_labelled({recipe.name: fit.notes for recipe, fit in fits.items()})),
        warnings=_labelled({recipe.name: fit.warnings for recipe, fit in fits.items()}),
        selection=selection,
    ).noting(warnings=set_aside_warnings(selection))


def _labelled(findings: Mapping[str, Sequence[Finding]]) -> tuple[Finding, ...]:
    """Each finding once, after the names of the members that it is about."""
    owners: dict[Finding, list[str]] = {}
    for name, own in findings.items():
        for finding in own:
            owners.setdefault(finding, []).append(name)
    return tuple(
        Finding(code=each.code, message=f"[{', '.join(names)}] {each.message}")
        for each, names in owners.items()
    )


AUTO = Kind(AutoOptions, fit_auto, ("lognormal", "gamma", "poisson"))
