"""The year's gross, ceded and net loss, as a reply gives them."""

from collections.abc import Sequence

from lossdist.errors import GridError
from lossdist.treaty.portfolio import Portfolio
from lossdist.treaty.pricing import PricedLayer
from lossdist.treaty.whole_tower import YearsLoss, tower_year
from tailquote.treaties.allocation import finite
from tailquote.treaties.results import AnnualMeasure, AnnualTotal, WholeTower
from tailquote.treaties.tower import Tower

_WORST_ERROR = 0.05


def whole_tower(
    portfolio: Portfolio, tower: Tower, priced: Sequence[PricedLayer], overdispersion: float
) -> WholeTower:
    if tower.added_alae and tower.added_alae.fixed:
        raise GridError("They can allow for pro rata ALAE only as a percentage, with no amount.")
    factor = 1 + tower.added_alae.share if tower.added_alae else 1.0
    losses, ceded = [each.recoveries.expected_loss for each in priced], tower.terms.quota_share
    year = tower_year(portfolio, tower.layers, losses, overdispersion, tower.levels, 1 - ceded)

    def total(loss: YearsLoss, share: float = factor) -> AnnualTotal:
        if not loss.error <= _WORST_ERROR:
            raise GridError(f"Their error would be {loss.error:.0%}. Ask for less remote levels.")
        var, tvar = (
            [
                AnnualMeasure(level=level, value=finite(share * value))
                for level, value in zip(tower.levels, values, strict=True)
            ]
            for values in (loss.value_at_risk, loss.tail_value_at_risk)
        )
        mean = finite(share * loss.mean)
        return AnnualTotal(
            mean=mean, var=var, tvar=tvar, method=loss.method, relative_error=loss.error
        )

    return WholeTower(
        gross=total(year.gross),
        quota_share=total(year.gross, ceded * factor) if ceded else None,
        ceded=total(year.ceded),
        net=total(year.net),
    )
