"""What a caller asks to know of each risk. The mean is always given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lossdist.policy import PolicyTerms
    from tailquote.quoting.warnings import QuoteWarning

# A factor below this is far likelier to be a rate, 0.05 for 5%, than to be meant.
LEAST_INFLATION, MOST_INFLATION = 0.25, 100
# A share above this is far likelier to be a percentage, 10 for 10%.
MOST_ALAE_SHARE = 3


@dataclass(frozen=True)
class Layer:
    """An excess-of-loss layer, `limit xs attachment`.

    On a claim of Y it pays min(max(Y - attachment, 0), limit).

    Args:
        attachment: The amount above which the layer starts to pay.
        limit: The layer's width, and not its top. `math.inf` is unlimited.

    Example:
        >>> tailquote.Layer(attachment=50_000, limit=200_000)  # 200k xs 50k
        Layer(attachment=50000, limit=200000)
    """

    attachment: float
    limit: float


@dataclass(frozen=True)
class RequestedFigures:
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

    terms: "PolicyTerms | None" = None
    """Price what is paid under these, and not the claim itself."""
    deductible_share: float = 0.0
    """Of each risk's sum insured. It takes the place of the deductible in `terms`."""
    doubts: "tuple[QuoteWarning, ...]" = ()
    """About how the request was typed."""
    summary: bool = True
    """Whether `parameters` come with their claim types."""

    @property
    def count(self) -> int:
        """How many levels, amounts, layers and limits each risk is priced at."""
        return sum(map(len, (self.quantiles, self.tvar, self.cdf, self.layers, self.limits)))
