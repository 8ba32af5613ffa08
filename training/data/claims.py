"""Claims as arrays, ready to fit or to score."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from lossdist.arrays import BoolArray, FloatArray, IntArray

_LARGE_BOOK = 50_000


@dataclass(frozen=True, eq=False)
class Claims:
    """A row for each claim or, in a frequency model, for each policy."""

    risks: FloatArray
    """Encoded rating factors."""
    amount: FloatArray
    """The size of the claim, or the number of claims."""
    weight: FloatArray
    exposure: FloatArray
    censored: BoolArray
    """Whether the claim is known only to be at least its amount."""
    truncation: FloatArray
    """The amount that the claim had to exceed to be in the data; 0 for none."""
    has_total_losses: bool = False
    """Whether the book has claims that are marked as censored at their sum insured."""
    count: FloatArray | None = None
    """How many claims each amount is the average of, if any is of more than one."""
    band: FloatArray | None = None
    """(row, 2): the ends of each claim's band. Where they differ, the amount is only a stand-in."""
    widening: float = 1.0
    """How much the error in developing the claims widens a standard error."""
    is_total: BoolArray | None = None
    """Which claims are those total losses."""

    def __len__(self) -> int:
        return len(self.amount)

    def take(self, rows: IntArray | BoolArray | slice) -> "Claims":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **{name: values[rows] for name, values in arrays.items()})  # type: ignore[arg-type]

    def counted(self) -> "Claims":
        """The claims, with weights that count as numbers of claims. Unequal weights make fewer."""
        return replace(self, weight=self.weight * self.effective_rows / self.weight.sum())

    def sample(self, most: int) -> "Claims":
        """Rows from all through the book, with their own weights, to start or screen a fit."""
        if len(self) <= most:
            return self
        # The same on every run, so that the seed of a fit does not move its prices.
        return self.take(np.sort(np.random.default_rng(0).choice(len(self), most, replace=False)))

    def rescaled(self, units: FloatArray, about: float = 0.0) -> "Claims":
        """Each claim with its excess over an amount measured in its own unit."""
        band = (
            None if self.band is None else about + (self.band - about) / np.reshape(units, (-1, 1))
        )
        amount, truncation = (about + (x - about) / units for x in (self.amount, self.truncation))
        if about:  # The sum must not move a claim that has no unit off its fixed amount.
            amount = np.where(
                units == 1, self.amount, np.maximum(amount, np.nextafter(truncation, np.inf))
            )
        return replace(self, amount=amount, truncation=truncation, band=band)

    def pooled(self) -> "Claims":
        """The claims with no regard to risk, merged where they differ by under about 0.5%."""
        with np.errstate(divide="ignore"):
            cells = np.round(200 * np.log([self.amount, self.truncation]))
            ends = () if self.band is None else np.round(200 * np.log(self.band.T))
        keys = np.vstack([cells, self.censored, *ends])
        _, first, cell = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        weight = np.bincount(cell.ravel(), self.weight)
        return replace(self.take(first), weight=weight / weight.mean())

    @property
    def is_large(self) -> bool:
        """Whether a fit to all the rows should start from one to a sample."""
        return len(self) > _LARGE_BOOK

    @property
    def given_above(self) -> float:
        """The lowest truncation point, below which the data says nothing."""
        return float(self.truncation.min())

    @property
    def is_complete(self) -> bool:
        """Whether no claim is censored, truncated or in a band."""
        return not (self.censored.any() or self.truncation.any()) and self.band is None

    @property
    def are_sizes(self) -> bool:
        """Whether no amount is an average, or a stand-in for a band."""
        return self.count is None and self.band is None

    @property
    def counts(self) -> FloatArray:
        return np.ones(len(self)) if self.count is None else self.count

    @property
    def in_band(self) -> BoolArray:
        if self.band is None:
            return np.zeros(len(self), dtype=bool)
        return self.band[:, 1] > self.band[:, 0]

    @property
    def has_nil(self) -> bool:
        """Whether any claim was closed without payment."""
        return bool((self.amount == 0).any())

    @property
    def effective_rows(self) -> float:
        return float(self.weight.sum() ** 2 / np.square(self.weight).sum())

    def continuous(self, masses: Collection[float]) -> BoolArray:
        """The claims at none of these point masses. A censored one is not known to be at any."""
        return ~np.isin(self.amount, list(masses)) | self.censored

    def average(self, values: FloatArray | BoolArray) -> float:
        return float(np.average(values, weights=self.weight))

    def quantile(self, levels: float | FloatArray) -> FloatArray:
        """Weighted quantiles of the amounts as recorded."""
        levels = np.atleast_1d(levels)
        return np.asarray(
            np.quantile(self.amount, levels, weights=self.weight, method="inverted_cdf")
        )

    def log_moments(self) -> tuple[float, float]:
        """Mean and standard deviation of the log amounts, which must be positive."""
        logs = np.log(self.amount)
        centre = self.average(logs)
        return centre, max(self.average((logs - centre) ** 2) ** 0.5, 1e-3)
