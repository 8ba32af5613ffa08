"""A design's rows in memory that follows what is in them, and not the number of levels."""

from collections.abc import Callable, Iterator
from typing import Any

import torch
from scipy import sparse
from torch import Tensor

from lossdist.arrays import FloatArray

MOST_DENSE_CELLS = 20_000_000

_CELLS_AT_A_TIME = 2_000_000


def in_pieces(
    design: Callable[[Tensor], Tensor], risks: FloatArray, width: int
) -> Iterator[tuple[slice, FloatArray]]:
    """Some rows at a time, with their `width` columns."""
    step = max(_CELLS_AT_A_TIME // width, 1)
    for first in range(0, len(risks), step):
        rows = slice(first, first + step)
        yield rows, design(torch.from_numpy(risks[rows])).numpy()


class SparseRows:
    """A matrix that can multiply a tensor, and pass gradients back to it."""

    def __init__(self, design: Callable[[Tensor], Tensor], risks: FloatArray, width: int) -> None:
        self.pieces = [sparse.csr_array(x) for _, x in in_pieces(design, risks, width)]

    def __matmul__(self, slopes: Tensor) -> Tensor:
        product: Tensor = _Product.apply(slopes, self)  # type: ignore[no-untyped-call]
        return product


class _Product(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, slopes: Tensor, rows: SparseRows) -> Tensor:
        context.pieces, values = rows.pieces, slopes.detach().cpu().numpy()
        return torch.cat([torch.from_numpy(x @ values) for x in rows.pieces]).to(slopes.device)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        parts = gradient.cpu().split([each.shape[0] for each in context.pieces])  # type: ignore[no-untyped-call]
        total = sum(x.T @ part.numpy() for x, part in zip(context.pieces, parts, strict=True))
        return torch.from_numpy(total).to(gradient.device), None
