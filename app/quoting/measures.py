"""What a caller asks to know of each risk. The mean is always given."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Layer:
    """`limit xs attachment`. An infinite limit is an unlimited layer."""

    attachment: float
    limit: float


@dataclass(frozen=True)
class Measures:
    quantiles: Sequence[float] = ()
    tvar: Sequence[float] = ()
    cdf: Sequence[float] = ()
    layers: Sequence[Layer] = ()
    limits: Sequence[float] = ()
    """Limits for the limited expected value, and for the ILF when there is a basic limit."""
    basic_limit: float | None = None
    parameters: bool = False
    given_above: float | None = None
    """Price only the claims that exceed this."""

    @property
    def count(self) -> int:
        """How many levels, amounts, layers and limits each risk is priced at."""
        return sum(map(len, (self.quantiles, self.tvar, self.cdf, self.layers, self.limits)))
