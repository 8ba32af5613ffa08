"""The log incomplete gamma function, with the gradient in its shape that PyTorch lacks."""

from typing import Any

import torch
from torch import Tensor


def log_gamma_tail(shape: Tensor, x: Tensor, *, upper: bool) -> Tensor:
    """log P(X > x), or log P(X <= x), for a gamma X of scale one."""
    wide_shape, wide_x = shape.double().expand_as(x), x.double()
    result: Tensor = _LogTail.apply(wide_shape, wide_x.clamp(1e-300, 1e300), upper)  # type: ignore[no-untyped-call]
    return result.to(shape.dtype)


def _log_kernel(shape: Tensor, x: Tensor) -> Tensor:
    """The log of x times the density."""
    return shape * x.log() - x - shape.lgamma()


def _log_tail(shape: Tensor, x: Tensor, upper: bool) -> Tensor:
    tail = torch.special.gammaincc(shape, x) if upper else torch.special.gammainc(shape, x)
    # Where the tail underflows, the leading term of its expansion takes over.
    divisor = x + 1 - shape if upper else shape * (1 - x / (shape + 1))
    return torch.where(tail > 1e-290, tail.log(), _log_kernel(shape, x) - divisor.log())


class _LogTail(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, shape: Tensor, x: Tensor, upper: bool) -> Tensor:
        value = _log_tail(shape, x, upper)
        ctx.save_for_backward(shape, x, value)
        ctx.upper = upper
        return value

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        shape, x, value = ctx.saved_tensors
        step = 1e-4 * torch.minimum(shape, shape.sqrt())
        rise = _log_tail(shape + step, x, ctx.upper) - _log_tail(shape - step, x, ctx.upper)
        hazard = (_log_kernel(shape, x) - value).exp() / x
        return gradient * rise / (2 * step), gradient * (-hazard if ctx.upper else hazard), None
