"""Linear predictors, in coordinates that make them quick to fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import BoolArray, FloatArray
from model_registry.manifest import Coefficient
from tailquote.messages import mention
from training.data.claims import Claims
from training.errors import BookError
from training.laws.base import Output, Role
from training.predictors.base import TorchPredictor
from training.predictors.columns import floats
from training.predictors.design import Design
from training.predictors.sparse import MOST_DENSE_CELLS, SparseRows, in_pieces

INTERCEPT = "(intercept)"
_PRIOR_FREEDOM = 3
# The log of a ratio between two levels that no real book would show.
_RUNAWAY = {Role.LOCATION: 12.0, Role.SPREAD: 4.0, Role.AUXILIARY: 12.0}


@dataclass(frozen=True)
class Effect:
    """Outputs that are linear in a design.

    `ridge` is the precision of a normal prior on each coefficient: per standard deviation of a
    number, and per level of a factor. 0 is plain maximum likelihood.
    """

    design: Design
    outputs: tuple[int, ...]
    ridge: float
    heavy_tailed: bool = False
    """Whether the prior is a Student-t of that scale, which gives way to a plainly large effect."""


class Linear(TorchPredictor):
    """An intercept for each output that is not fixed, plus any effects."""

    members = 1

    def __init__(
        self, outputs: Sequence[Output], effects: Sequence[Effect], claims: Claims
    ) -> None:
        super().__init__()
        self.outputs = tuple(outputs)
        used = [effect for effect in effects if effect.outputs and effect.design.names]
        designs = list(dict.fromkeys(effect.design for effect in used))
        self.designs = nn.ModuleList(designs)
        scalings = {design: Scaling.of(design, claims) for design in designs}
        ends = np.cumsum([0, *(len(design.names) for design in designs)])
        spans = {d: slice(int(a), int(b)) for d, a, b in zip(designs, ends, ends[1:], strict=False)}
        self.blocks = [
            _Block(effect, scalings[effect.design], spans[effect.design], len(claims), outputs)
            for effect in used
        ]
        self._registered = nn.ModuleList(self.blocks)
        self.centre = floats(np.concatenate([s.centre for s in scalings.values()] or [np.zeros(1)]))
        self.free = floats(
            [(each.role is not Role.FIXED) / each.information**0.5 for each in outputs]
        )
        self.intercepts = nn.Parameter(torch.zeros(len(outputs), dtype=torch.float64))

    def inputs(self, risks: Tensor) -> Tensor:
        if not self.blocks:
            return torch.zeros_like(risks[:, :1])
        return self._columns(risks) - self.centre

    def _columns(self, risks: Tensor) -> Tensor:
        return torch.cat([design(risks) for design in self.designs], dim=1)

    def sparse_rows(self, risks: FloatArray) -> SparseRows | None:
        """What `at_rows` takes, if the `inputs` of so many risks would be too large."""
        is_large = self.blocks and len(risks) * len(self.centre) > MOST_DENSE_CELLS
        return SparseRows(self._columns, risks, len(self.centre)) if is_large else None

    def at_rows(self, rows: SparseRows) -> Tensor:
        """The outputs at these sparse rows, as `forward` would give them."""
        slopes = self.centre.new_zeros(len(self.centre), len(self.outputs))
        for block in self.blocks:
            slopes[block.span] += block.slopes()
        return (rows @ slopes + (self.intercepts * self.free - self.centre @ slopes))[None]

    def forward(self, inputs: Tensor) -> Tensor:
        inputs = inputs if inputs.dim() == 3 else inputs[None]
        result = self.intercepts * self.free
        if not self.blocks:
            return torch.zeros_like(inputs[..., :1]) + result
        for block in self.blocks:
            own = inputs if len(self.designs) == 1 else inputs[..., block.span]
            result = result + own @ block.slopes()
        return result

    def penalty(self) -> Tensor | float:
        return sum((block.penalty() for block in self.blocks), 0.0)

    @property
    def size(self) -> int:
        return int(self.free.count_nonzero()) + sum(block.whitened.numel() for block in self.blocks)

    @property
    def aliased(self) -> list[str]:
        """Columns left out because the others already determine them."""
        names = (name for block in self.blocks for name in block.scaling.aliased)
        return list(dict.fromkeys(names))

    @torch.no_grad()
    def runaways(self) -> dict[Role, list[str]]:
        """Levels whose coefficient looks bound for infinity, as when one has had no claim."""
        found: dict[Role, list[str]] = {}
        for block in self.blocks:
            role, scaling = self.outputs[block.effect.outputs[0]].role, block.scaling
            far = block.slopes().abs().amax(1).numpy() > _RUNAWAY[role]
            wild = scaling.binary & (far | (scaling.unpaid & (role is Role.LOCATION)))
            if wild.any():
                found[role] = [block.effect.design.names[k] for k in np.flatnonzero(wild)]
        return found

    @torch.no_grad()
    def coefficients(self) -> Iterator[Coefficient]:
        """The coefficients on the factors' own scales, so each predictor can be rebuilt by hand."""
        for at, output in enumerate(self.outputs):
            if output.role is Role.FIXED:
                continue
            intercept, terms = output.start + float(self.intercepts[at] * self.free[at]), []
            for block in (block for block in self.blocks if at in block.effect.outputs):
                slopes = block.slopes()[:, at].cpu().numpy()
                intercept -= float(slopes @ block.scaling.centre)
                terms += [(block.effect.design.names[k], slopes[k]) for k in block.scaling.kept]
            for term, estimate in [(INTERCEPT, intercept), *terms]:
                yield Coefficient(parameter=output.name, term=term, estimate=float(estimate))


@dataclass(frozen=True, eq=False)
class Scaling:
    """A design's centres and units, and the covariance, in those units, of the columns kept."""

    centre: FloatArray
    unit: FloatArray
    binary: BoolArray
    unpaid: BoolArray
    """Columns that some rows have, but none with a claim of known, positive size."""
    kept: list[int]
    aliased: list[str]
    covariance: FloatArray

    @classmethod
    def of(cls, design: Design, claims: Claims) -> "Scaling":
        width, share = len(design.names), claims.weight / claims.weight.sum()
        is_paid = (claims.amount > 0) & ~claims.censored
        binary, paid, varies = np.ones(width, bool), np.zeros(width, bool), np.zeros(width, bool)
        first = design(torch.from_numpy(claims.risks[:1])).numpy()
        centre, covariance = np.zeros(width), np.zeros((width, width))
        for rows, columns in in_pieces(design, claims.risks, width):
            binary &= ((columns == 0) | (columns == 1)).all(axis=0)
            varies |= (columns != first).any(axis=0)
            paid |= columns[is_paid[rows]].any(axis=0)
            centre += share[rows] @ columns
        for rows, columns in in_pieces(design, claims.risks, width):
            columns -= centre
            columns *= np.sqrt(share[rows])[:, None] * varies
            covariance += columns.T @ columns
        unpaid = varies & ~paid
        unit = np.where(binary | ~varies, 1.0, np.sqrt(np.diag(covariance)))
        covariance /= np.outer(unit, unit)
        kept = _independent(covariance)
        aliased = [design.names[k] for k in sorted(set(range(len(unit))) - set(kept))]
        return cls(centre, unit, binary, unpaid, kept, aliased, covariance[np.ix_(kept, kept)])


def _independent(covariance: FloatArray) -> list[int]:
    """The columns that those before them don't determine, by Cholesky's method."""
    factor, kept = np.zeros_like(covariance), []
    for k in range(len(covariance)):
        residual = covariance[:, k] - factor[:, :k] @ factor[k, :k]
        if residual[k] > 1e-9 * covariance[k, k]:
            factor[:, k] = residual / np.sqrt(residual[k])
            kept.append(k)
    return kept


class _Block(nn.Module):
    """One effect. Its parameters are whitened, so that the loss is about as steep in each."""

    def __init__(
        self, effect: Effect, scaling: Scaling, span: slice, rows: int, outputs: Sequence[Output]
    ) -> None:
        super().__init__()
        if effect.ridge == 0 and 2 * len(scaling.kept) > rows:
            raise BookError(
                f"{rows:,} rows are too few for {len(scaling.kept):,} coefficients. Name "
                f"fewer {mention('features')}, or give {mention('options.ridge', 'auto')}."
            )
        self.effect, self.scaling, self.span, self.rows = effect, scaling, span, rows
        variances, axes = np.linalg.eigh(scaling.covariance)
        rotation = np.zeros((len(scaling.unit), len(scaling.kept)))
        rotation[scaling.kept] = axes
        curvature = np.outer(variances, [outputs[at].information for at in effect.outputs])
        self.rotation, self.unit = floats(rotation), floats(scaling.unit[:, None])
        self.stretch = floats((np.maximum(curvature, 1e-14) + effect.ridge / rows) ** -0.5)
        self.to_outputs = floats(np.eye(len(outputs))[list(effect.outputs)])
        self.whitened = nn.Parameter(torch.zeros(curvature.shape, dtype=torch.float64))

    def slopes(self) -> Tensor:
        return (self._in_units() / self.unit) @ self.to_outputs

    def penalty(self) -> Tensor:
        squares = self.effect.ridge * self._in_units().square()
        if self.effect.heavy_tailed:
            squares = (_PRIOR_FREEDOM + 1) * torch.log1p(squares / _PRIOR_FREEDOM)
        return 0.5 * squares.sum() / self.rows

    def _in_units(self) -> Tensor:
        return self.rotation @ (self.stretch * self.whitened)
