"""A treaty's terms, as the calculation needs them."""

from tailquote.treaties.terms import TreatyTerms, checked_layers


class Tower:
    def __init__(self, terms: TreatyTerms) -> None:
        self.terms, loading = terms, terms.loading
        self.layers = tuple(
            each.before_quota_share(terms.quota_share) for each in checked_layers(terms.layers)
        )
        """The layers that are priced: as they bear on claims before the quota share."""
        self.levels = tuple(terms.levels)
        """The levels for the year's VaR and TVaR, with that of any capital."""
        has_capital = loading and loading.cost_of_capital is not None
        if loading and has_capital and loading.capital_level not in self.levels:
            self.levels += (loading.capital_level,)
        self.alae = alae = terms.alae.alae() if terms.alae else None
        self.included_alae = alae if alae and alae.treatment == "included" else None
        """The ALAE that are part of each claim, and erode limits and aggregate terms."""
        self.added_alae = None if self.included_alae else alae
        """The ALAE that follow the recoveries, and erode nothing."""
