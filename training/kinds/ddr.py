"""Deep distribution regression (Li, Reich and Bondell 2021): a softmax over fixed bins.

The regions below and above the cuts are two more bins. Inside them, claims have the shape of one
distribution on the risk's scale, so that a layer above the last cut still has a cost.
"""

from training.fitting.linear import fit_linear, glm_head
from training.fitting.masses_and_tail import MassesAndTail
from training.fitting.model import Anchor
from training.fitting.task import Fitted, Task
from training.kinds.base import Kind
from training.kinds.histogram import HistogramOptions, fit_histogram


def fit_ddr(task: Task, options: HistogramOptions) -> Fitted:
    extras = MassesAndTail.plan(task, options, flexible=True, scaled=options.scale)
    body = extras.body
    anchors = [Anchor(extras.scale.log_scale(), [[0]])] if extras.scale else []
    baseline = Fitted.from_model(body, *fit_linear(body, glm_head(body), {}, anchors))
    return fit_histogram(extras, baseline, options, fixed_tails=False)


DDR = Kind(HistogramOptions, fit_ddr, ("lognormal", "gamma"))
