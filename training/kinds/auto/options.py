"""The options of `auto`."""

from training.fitting.options import Epochs, Hidden, NetworkOptions, Options, PointMasses
from training.quantities import FamilyName


class AutoOptions(Options):
    credibility: bool = True
    point_masses: PointMasses = True
    blend: bool = True
    family: FamilyName | None = None
    """The only family to try, if the config names one."""
    hidden: Hidden = NetworkOptions().hidden
    max_epochs: Epochs = NetworkOptions().max_epochs
