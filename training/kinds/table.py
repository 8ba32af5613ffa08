"""The one table from a kind's name to the kind."""

from training.kinds.auto import AUTO
from training.kinds.base import Kind
from training.kinds.cann import CANN
from training.kinds.ddr import DDR
from training.kinds.drn import DRN
from training.kinds.flow import FLOW
from training.kinds.gamlss import GAMLSS
from training.kinds.glm import GLM
from training.kinds.mdn import MDN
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
