"""A treaty's terms, with the layers, levels and ALAE as they are priced."""

from dataclasses import dataclass
from functools import cached_property

from lossdist.alae import Alae
from lossdist.treaty.layer import TreatyLayer
from tailquote.treaties.terms import TreatyTerms, checked_layers


@dataclass(frozen=True)
class Tower:
    terms: TreatyTerms

    @cached_property
    def levels(self) -> tuple[float, ...]:
        """The levels that were asked for, and that of any cost of capital."""
        levels, loading = self.terms.levels, self.terms.loading
        if loading and loading.cost_of_capital is not None and loading.capital_level not in levels:
            return (*levels, loading.capital_level)
        return tuple(levels)

    @cached_property
    def alae(self) -> Alae | None:
        return self.terms.alae.alae() if self.terms.alae else None

    @property
    def included_alae(self) -> Alae | None:
        """The ALAE that are part of each claim, and erode limits and aggregate terms."""
        return self.alae if self.alae and self.alae.treatment == "included" else None

    @property
    def added_alae(self) -> Alae | None:
        """The ALAE that follow the recoveries, and erode nothing."""
        return None if self.included_alae else self.alae

    @cached_property
    def layers(self) -> tuple[TreatyLayer, ...]:
        """The layers that are priced: as they bear on claims before the quota share."""
        stated = checked_layers(self.terms.layers)
        return tuple(each.before_quota_share(self.terms.quota_share) for each in stated)
