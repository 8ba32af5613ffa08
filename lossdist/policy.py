"""What an insurer pays on a claim, after inflation, a deductible and a policy limit."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lossdist.alae import Alae
from lossdist.arrays import FloatArray, as_points, require
from lossdist.distribution import Distribution
from lossdist.measures import LayerCost


@dataclass(frozen=True, eq=False)
class PolicyTerms:
    """Terms that pay an indemnity of min(max(inflation * Y - deductible, 0), limit) on a claim Y.

    Each term is one number, or a column with a row for each risk. The payment is the indemnity
    and any `alae`, which are neither inflated nor held to the policy limit.
    """

    deductible: float | FloatArray = 0.0
    limit: float | FloatArray = np.inf
    inflation: float | FloatArray = 1.0
    alae: Alae | None = None

    def __post_init__(self) -> None:
        deductible, limit, inflation = map(
            np.asarray, (self.deductible, self.limit, self.inflation)
        )
        require(
            (deductible >= 0) & (deductible < np.inf),
            deductible,
            "A deductible must be finite and 0 or more",
        )
        require(limit > 0, limit, "A policy limit must be above 0")
        require(
            (inflation > 0) & (inflation < np.inf), inflation, "Inflation must be a factor above 0"
        )

    @property
    def indemnity(self) -> "PolicyTerms":
        """These terms with no ALAE."""
        return replace(self, alae=None) if self.alae else self

    @property
    def highest_attachment(self) -> float | FloatArray:
        """The attachment at or above which a layer pays nothing."""
        if self.alae and self.alae.treatment == "included":
            return self.alae.added_to(np.asarray(self.limit))
        return self.limit

    def within(self, sums_insured: FloatArray) -> "PolicyTerms":
        """These terms, with no claim inflated beyond its risk's sum insured."""
        room = sums_insured - self.deductible
        # A limit can't be zero, so a deductible that no claim reaches stands in for one.
        unreached = np.maximum(
            self.deductible, self.inflation * np.where(room > 0, 0, sums_insured)
        )
        return PolicyTerms(
            np.where(room > 0, self.deductible, unreached),
            np.where(room > 0, np.minimum(self.limit, room), self.limit),
            self.inflation,
            self.alae,
        )

    def payment(self, amounts: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):  # The limit brings an infinite amount back.
            paid = np.asarray(np.clip(self.inflation * amounts - self.deductible, 0, self.limit))
        return self.alae.added_to(paid) if self.alae else paid

    def most_to_layer(self, amounts: FloatArray, attachment: float, limit: float) -> FloatArray:
        """A bound on what a layer pays on a claim of up to these amounts."""
        if self.alae and self.alae.treatment == "pro_rata":
            return self.alae.added_to(self.indemnity.most_to_layer(amounts, attachment, limit))
        return np.clip(self.payment(amounts) - attachment, 0, limit)

    def ground_up(self, attachments: ArrayLike, limits: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The layers on Y over which these layers on the payment fill.

        One that lies wholly above the policy limit gets a limit of zero.
        """
        starts = np.asarray(attachments, dtype=np.float64)
        if self.alae:
            starts, limits = self.alae.on_indemnity(starts, np.asarray(limits, dtype=np.float64))
        widths = np.minimum(limits, np.maximum(self.limit - starts, 0))
        return self.claim_paying(starts), widths / self.inflation

    def claim_paying(self, paid: FloatArray) -> FloatArray:
        """The largest claim on which the indemnity is no more than this, were there no limit."""
        amounts = (paid + self.deductible) / self.inflation
        # 5,500 / 1.1 rounds to below 5,000, where a point mass would seem to pierce a layer.
        return np.where(amounts == paid, amounts, amounts * (1 + 2**-51))

    def layer_cost(
        self, claims: Distribution, attachments: ArrayLike, limits: ArrayLike
    ) -> LayerCost:
        starts, widths = as_points(attachments, len(claims)), as_points(limits, len(claims))
        require(starts >= 0, starts, "An attachment must be 0 or more")
        require(widths > 0, widths, "A limit must be above 0")
        if self.alae:
            return self.alae.layers(partial(self.indemnity.layer_cost, claims), starts, widths)
        lower, room = self.ground_up(starts, widths)
        reached, whole = room > 0, starts + widths <= self.limit * (1 + 1e-15)
        cost = claims.layers(lower, np.where(reached, room, 1.0))
        return LayerCost(
            cost.expected_loss * self.inflation * reached,
            cost.std_dev * self.inflation * reached,
            cost.attachment_probability * reached,
            cost.exhaustion_probability * (reached & whole),
        )


@dataclass(frozen=True, eq=False)
class Payments:
    """The distribution of the payment on each risk's claim, a payment of nothing included.

    With ALAE it is that of indemnity and expenses together. A layer is then a slice of it only if
    they are included: a pro rata layer fills, and is exhausted, on `terms.indemnity`.
    """

    claims: Distribution
    terms: PolicyTerms

    def __post_init__(self) -> None:
        if (column := self.claims.cap_column) is not None:
            object.__setattr__(self, "terms", self.terms.within(self.claims.table[:, [column]]))

    def __len__(self) -> int:
        return len(self.claims)

    def cdf(self, amounts: ArrayLike) -> FloatArray:
        paid, terms = self._indemnities(amounts), self.terms
        within = self.claims.cdf(terms.claim_paying(paid))
        return np.where(paid < 0, 0.0, np.where(paid >= terms.limit, 1.0, within))

    def survival(self, amounts: ArrayLike) -> FloatArray:
        paid, terms = self._indemnities(amounts), self.terms
        above = self.claims.survival(terms.claim_paying(paid))
        return np.where(paid < 0, 1.0, np.where(paid >= terms.limit, 0.0, above))

    def quantile(self, levels: ArrayLike) -> FloatArray:
        return self.terms.payment(self.claims.quantile(levels))

    def stop_loss(self, retentions: ArrayLike) -> FloatArray:
        terms, unlimited = self.terms, np.full(np.shape(retentions), np.inf)
        if terms.alae:
            terms = replace(terms, alae=replace(terms.alae, treatment="included"))
        return terms.layer_cost(self.claims, retentions, unlimited).expected_loss

    def limited_means(self, limits: ArrayLike) -> FloatArray:
        """The mean under each policy limit. With no layer above it, it pays all pro rata ALAE."""
        alae, starts = self.terms.alae, np.zeros(np.shape(limits))
        if not (alae and alae.treatment == "pro_rata"):
            return self.layers(starts, limits).expected_loss
        cost = self.terms.indemnity.layer_cost(self.claims, starts, limits)
        return (1 + alae.share) * cost.expected_loss + alae.fixed * cost.attachment_probability

    def layers(self, attachments: ArrayLike, limits: ArrayLike) -> LayerCost:
        return self.terms.layer_cost(self.claims, attachments, limits)

    def _indemnities(self, amounts: ArrayLike) -> FloatArray:
        paid = as_points(amounts, len(self))
        return self.terms.alae.indemnity_in(paid) if self.terms.alae else paid
