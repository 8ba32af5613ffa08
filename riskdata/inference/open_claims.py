"""Signs that claims are not yet at their final cost, when nothing develops them."""

from collections.abc import Iterator, Mapping

import numpy as np

from riskdata.columns.histories import Histories, valuation_order
from riskdata.columns.statuses import Rows, is_status, shown_open
from riskdata.inference import column_names as named
from riskdata.inference.column_names import says
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.row_evidence import Floats, RowFinding, Setting, SpareColumns, ranks
from riskdata.text import show, show_share
from tailquote.messages import mention

_LEAST_MOVING, _LEAST_VALUATIONS = 0.01, 3
_LATE_RANK, _LEAST_FLAGGED = 0.65, 30


def undeveloped(
    spare: SpareColumns, settings: DataSettings, names: Mapping[str, str], amounts: Floats
) -> Iterator[RowFinding]:
    """At most one finding, with the share of the cost that is open or that will still move."""
    table, amounts = spare.table, np.nan_to_num(amounts)
    if settings.develops:
        return
    latest, order = np.ones(len(table), np.bool_), np.arange(len(table), dtype=np.float64)
    histories = Histories.of(table, names["claim_id"]) if "claim_id" in names else None
    if histories:
        order = valuation_order(table, names["valued"]) if settings.valued else order
        latest = histories.last(histories.latest(order))
        if settings.transactions:
            amounts = histories.totals(amounts, np.ones_like(latest))
    costs = np.maximum(amounts[latest], 0)
    statuses = (
        [names["open"]] if "open" in names else [x for x in spare.names if is_status(table, x)]
    )
    remedy: dict[str, Setting] = {}
    if statuses:
        # Words and flags say more than a reserve does.
        column = min(statuses, key=lambda x: table.frame[x].n_unique())
        if not (is_open := shown_open(table.take(latest), column)).any():
            return
        share = float(costs[is_open].sum() / max(costs.sum(), 1e-300))
        seen = (
            f"{show(column)} shows {is_open.sum():,} open claims, with {show_share(share)} of the "
            "cost."
        )
        remedy |= {} if settings.open else {"open": column}
    elif histories and settings.valued and "target" in names:
        if (share := _share_still_moving(histories, order, amounts, latest)) < _LEAST_MOVING:
            return
        seen = f"The history still moves: about {show_share(share)} of the cost is likely to."
    else:
        return
    marked = f"{mention('open', remedy['open'])} and " if remedy else ""
    advice = (
        f"Give {marked}your own factors with {mention('development')}, or every past valuation "
        f"with {mention('develop', True)}."
    )
    if histories and settings.valued and len(np.unique(order)) >= _LEAST_VALUATIONS:
        day = names.get("date") or loss_date(spare)
        dated = (
            "" if settings.date else f", with {mention('date', day) if day else mention('date')}"
        )
        advice = f"To learn from the history, give {marked}{mention('develop', True)}{dated}."
        remedy |= {"develop": True, "date": day} if day else {}
    harm = "Taken as final, open claims usually make a high layer far too cheap."
    if settings.counts_claims:
        harm = "Recent years also lack the claims that are still to be reported."
    yield RowFinding("open_claims", f"{seen} {harm}", advice, [remedy] * bool(remedy), share=share)


def censored_by_status(spare: SpareColumns, name: str, amounts: Floats) -> Iterator[RowFinding]:
    """A censoring flag that is named as a status, that matches one, or that marks recent claims."""
    table = spare.table
    if not (flags := table.flags(name)).any():
        return
    statuses = (shown_open(table, x) for x in spare.names if is_status(table, x))
    if (
        is_status(table, name)
        or any(each[flags].mean() > 0.9 and flags[each].mean() > 0.5 for each in statuses)
        or _are_recent(spare, flags, amounts)
    ):
        yield RowFinding(
            "censored_status",
            f"{show(name)} looks like a claim's status. A reserve is an estimate and no lower "
            "bound, so censoring open claims can price a layer several times too high.",
            f"Give it as {mention('open')} instead, with {mention('develop')} or "
            f"{mention('development')}.",
        )


def _are_recent(spare: SpareColumns, flags: Rows, amounts: Floats) -> bool:
    """Whether the flagged claims are the recent ones, and don't pile up at a few limits."""
    day = loss_date(spare)
    dates = spare.dates(day) if day else None
    if dates is None or len(np.unique(amounts[flags])) < max(flags.sum() / 2, _LEAST_FLAGGED):
        return False
    return bool(ranks(np.nan_to_num(dates))[flags].mean() > _LATE_RANK)


def loss_date(spare: SpareColumns, *, by_name: bool = False) -> str | None:
    """The column that is named as the date of loss or, unless `by_name`, the only one left."""
    others = (named.OTHER_DATE, named.PAYMENT, named.VALUATION)
    dates = [x for x in spare.dated if not any(says(kind, x) for kind in others)]
    of_losses = [x for x in dates if says(named.LOSS_DATE, x)]
    return next(iter(of_losses or (dates if len(dates) == 1 and not by_name else ())), None)


def _share_still_moving(
    histories: Histories, order: Floats, amounts: Floats, latest: Rows
) -> float:
    """The share of the cost that will move at the next valuation, if claims go on as before.

    Valuations are alike if they are as far into their claims, and both have or have not moved.
    """
    rows = np.lexsort((order, histories.claim))
    claim, amount, last = histories.claim[rows], np.maximum(amounts[rows], 0), latest[rows]
    place = np.arange(len(rows)) - np.searchsorted(claim, claim)
    kind = 2 * place + ((np.diff(amount, prepend=np.nan) != 0) | (place == 0))
    will_move = np.append(np.diff(amount) != 0, False)
    size = kind.max() + 1
    seen, moved = (np.bincount(kind, amount * x, size) for x in (~last, ~last & will_move))
    chance = np.divide(moved, seen, out=np.zeros(size), where=seen > 0)
    # Rows often stop once a claim has closed. Periods of development don't show when they did.
    is_current = (order[rows] >= order.max() - 0.3) | (order.max() < 1_000)
    return float((amount * chance[kind])[last & is_current].sum() / max(amount[last].sum(), 1e-300))
