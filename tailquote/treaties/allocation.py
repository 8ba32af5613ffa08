"""Share a layer's expected loss among the rows of the portfolio."""

import math
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray
from tailquote.treaties.portfolio import PortfolioRows
from tailquote.treaties.results import Contributor, SegmentLoss


@dataclass(frozen=True, eq=False)
class Allocation:
    portfolio: PortfolioRows
    claims: FloatArray
    """Each row's expected claims that reach the layer."""
    losses: FloatArray
    """Each row's part of the layer's expected loss."""

    def segments(self) -> list[SegmentLoss]:
        """The layer's expected loss in each segment, largest first."""
        labels = self.portfolio.segments
        if labels is None:
            return []
        risks = np.bincount(labels.index)
        claims, losses = (np.bincount(labels.index, each) for each in (self.claims, self.losses))
        return [
            SegmentLoss(
                segment=labels.texts[at],
                risks=risks.item(at),
                expected_claims=claims.item(at),
                expected_loss=finite(losses.item(at)),
            )
            for at in np.argsort(-losses, kind="stable").tolist()
        ]

    def contributors(self, most: int) -> list[Contributor]:
        largest = np.argsort(-self.losses, kind="stable")[:most]
        positions = largest[self.losses[largest] > 0].tolist()
        read_ids = self.portfolio.ids
        ids = read_ids(positions) if read_ids and positions else [None] * len(positions)
        return [
            Contributor(
                row=self.portfolio.rows.item(at),
                id=id or None,
                expected_claims=self.claims.item(at),
                expected_loss=finite(self.losses.item(at)),
            )
            for at, id in zip(positions, ids, strict=True)
        ]


def finite(figure: float) -> float | None:
    """The value, or None for infinity. NaN is left for the result's validation to refuse."""
    return None if math.isinf(figure) else figure
