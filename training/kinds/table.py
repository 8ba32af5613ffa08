"""The one table from a kind's name to the kind."""

from training.kinds.auto.kind import AUTO
from training.kinds.base import Kind
from training.kinds.cann.kind import CANN
from training.kinds.ddr import DDR
from training.kinds.drn import DRN
from training.kinds.flow import FLOW
from training.kinds.gamlss import GAMLSS
from training.kinds.glm import GLM
from training.kinds.mdn.kind import MDN
from training.kinds.spliced import SPLICED

KINDS: dict[str, Kind] = {
    "glm": GLM,
    "gamlss": GAMLSS,
    "spliced": SPLICED,
    "cann": CANN,
    "mdn": MDN,
    "ddr": DDR,
    "drn": DRN,
    "flow": FLOW,
    "auto": AUTO,
}
