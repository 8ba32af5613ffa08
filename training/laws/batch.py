"""Claims as tensors."""

from dataclasses import dataclass, fields

from torch import Tensor


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows of claims. After `take`, each tensor starts with the axes (member, row).

    Amounts stay in float64 whatever the network's precision, so that they match point masses and
    thresholds exactly. What a book does not have is None, and costs nothing.
    """

    inputs: Tensor
    anchored: Tensor | None
    memo: Tensor | None
    amount: Tensor
    weight: Tensor
    exposure: Tensor | None
    censored: Tensor | None
    truncation: Tensor | None
    count: Tensor | None = None
    band: Tensor | None = None
    risks: Tensor | None = None
    """The encoded risks, in place of `inputs` that would be too large to keep."""

    @property
    def is_complete(self) -> bool:
        """Whether no claim is censored, truncated or in a band."""
        return self.censored is None and self.truncation is None and self.band is None

    def take(self, rows: Tensor | None) -> "Batch":
        """The rows for each member; with None, all rows for a single member."""
        taken = (getattr(self, field.name) for field in fields(self))
        return Batch(*(None if tensor is None else _take(tensor, rows) for tensor in taken))  # type: ignore[arg-type]


def _take(tensor: Tensor, rows: Tensor | None) -> Tensor:
    if rows is None:
        return tensor[None]
    return tensor.index_select(0, rows.flatten()).unflatten(0, rows.shape)  # type: ignore[no-untyped-call, no-any-return]
