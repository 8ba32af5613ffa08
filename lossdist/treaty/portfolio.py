"""The risks under a treaty, and the exact moments of what each costs a layer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lossdist.alae import Alae
from lossdist.arrays import FloatArray, IntArray, require
from lossdist.cancellation import cancellable
from lossdist.distribution import Distribution
from lossdist.policy import Payments, PolicyTerms
from lossdist.threads import RISKS_FOR_A_THREAD, map_on_cores
from lossdist.treaty.layer import TreatyLayer

REACH, EXHAUST, FIRST, SECOND = range(4)


@dataclass(frozen=True, eq=False)
class Portfolio:
    """The risks that a treaty covers. Each array has an item for each risk."""

    expected_claims: FloatArray
    deductibles: FloatArray
    policy_limits: FloatArray
    claims: Callable[[IntArray], Distribution]
    """The distributions of some of the risks. Those of a whole book may not fit in memory."""
    inflation: float = 1.0
    alae: Alae | None = None
    """Expenses. A layer's year is priced only if they are included. See `pro_rata_factors`."""

    def __post_init__(self) -> None:
        counts = self.expected_claims
        require(
            (counts >= 0) & (counts < np.inf), counts, "Expected claims must be finite, 0 or more"
        )

    @classmethod
    def of(cls, claims: Distribution, expected_claims: Sequence[float]) -> "Portfolio":
        """Risks with no policy terms."""
        counts = np.array(expected_claims, dtype=np.float64)
        return cls(counts, np.zeros(len(counts)), np.full(len(counts), np.inf), claims.take)

    def __len__(self) -> int:
        return len(self.expected_claims)

    def payments(self, risks: IntArray) -> Payments:
        terms = PolicyTerms(
            self.deductibles[risks, None],
            self.policy_limits[risks, None],
            self.inflation,
            self.alae,
        )
        return Payments(self.claims(risks), terms)

    def moments(self, layers: Sequence[TreatyLayer]) -> FloatArray:
        """For one claim, by layer and risk: the figures at `REACH` to `SECOND`."""
        moments = np.empty((len(layers), len(self), 4))

        def fill(start: int) -> None:
            risks = np.arange(start, min(start + RISKS_FOR_A_THREAD, len(self)))
            moments[:, risks] = layer_moments(self.payments(risks), layers)

        map_on_cores(cancellable(fill), range(0, len(self), RISKS_FOR_A_THREAD))
        return moments

    def pro_rata_factors(
        self, layers: Sequence[TreatyLayer], moments: FloatArray, alae: Alae
    ) -> FloatArray:
        """What each layer pays with ALAE in addition, for each 1 of indemnity in `moments`."""
        factors = np.full(len(layers), 1 + alae.share)
        if alae.fixed:
            for at, loaded in enumerate(replace(self, alae=alae).moments(layers)):
                bare = weighted(self.expected_claims, moments[at])[FIRST]
                if 0 < bare < np.inf:
                    factors[at] = weighted(self.expected_claims, loaded)[FIRST] / bare
        return factors


def layer_moments(payments: Payments, layers: Sequence[TreatyLayer]) -> FloatArray:
    cost = payments.layers([each.attachment for each in layers], [each.limit for each in layers])
    figures = (
        cost.attachment_probability,
        cost.exhaustion_probability,
        cost.expected_loss,
        cost.std_dev**2 + cost.expected_loss**2,
    )
    return np.stack(figures).transpose(2, 1, 0)


def weighted(weights: FloatArray, figures: FloatArray) -> FloatArray:
    """The total over risks, in which one with no weight counts for nothing, even if infinite."""
    present = weights > 0
    return np.asarray(weights[present] @ figures[present])
