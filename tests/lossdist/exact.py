"""Risk measures in 60-digit arithmetic, by routes that the kernels don't take."""

from dataclasses import dataclass
from functools import cache

import mpmath as mp
import numpy as np

from lossdist.families.mixture import Mixture

mp.mp.dps = 60


@cache
def upper_gamma(shape, x, digits):
    with mp.workdps(digits):
        # mpmath is very slow to give the upper function near zero, where nothing cancels.
        return (
            mp.gamma(shape) - mp.gammainc(shape, 0, x) if x < 1 else mp.gammainc(shape, x, mp.inf)
        )


@dataclass(frozen=True)
class ExactMixture:
    component: str
    triples: tuple

    def served(self):
        parameters = np.array(self.triples, dtype=float).T.reshape(1, -1)
        return Mixture(self.component, len(self.triples)).distribution(parameters)

    def moment_above(self, order, y):
        """E[Y^order; Y > y]."""
        total = weights = mp.mpf(0)
        for weight, a, b in (map(mp.mpf, triple) for triple in self.triples):
            if self.component == "gamma":
                term = b**order * upper_gamma(a + order, y / b, mp.mp.dps) / mp.gamma(a)
            else:
                z = (a + order * b * b - mp.log(y)) / b
                term = mp.exp(order * a + (order * b) ** 2 / 2) * mp.ncdf(z)
            total += weight * term
            weights += weight
        return total / weights

    def survival(self, y):
        return self.moment_above(0, mp.mpf(y))

    def limited_moment(self, order, limit):
        """E[min(Y, limit)^order]."""
        whole = self.moment_above(order, mp.mpf(0))
        if limit == mp.inf:
            return whole
        return whole - self.moment_above(order, limit) + limit**order * self.survival(limit)

    def layer(self, attachment, limit):
        """Mean and standard deviation, as differences of limited moments."""
        low = mp.mpf(attachment)
        high = low + mp.mpf(limit)
        first = self.limited_moment(1, high) - self.limited_moment(1, low)
        second = self.limited_moment(2, high) - self.limited_moment(2, low) - 2 * low * first
        return first, mp.sqrt(second - first**2)

    def exceeded_with(self, probability):
        """The amount with this survival probability, by bisection."""
        low, high = mp.mpf(-200), mp.mpf(60)
        for _ in range(62):
            middle = (low + high) / 2
            if self.survival(mp.exp(middle)) > probability:
                low = middle
            else:
                high = middle
        return mp.exp(high)
