"""Finding rows that stand for several claims, or for none: totals, averages and size bands."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import permutations

import numpy as np

from riskdata.inference import column_names as named
from riskdata.inference.column_names import says
from riskdata.inference.row_evidence import Floats, RowFinding, Setting, SpareColumns, is_whole
from riskdata.text import show
from tailquote.messages import mention

_FEWEST_ZEROS, _FEWEST_IN_A_GROUP = 10, 15
_FEWEST_BANDS, _MOST_BANDS = 3, 60
_MOST_NIL, _USUAL_COUNT = 0.85, 50


def grouped_claims(
    spare: SpareColumns, target: str, amounts: Floats, weight: str | None
) -> RowFinding | None:
    """At most one finding that the rows are not single claims. The surer signs are tried first."""
    counts = {
        name: np.nan_to_num(values)
        for name, values in spare.whole_numbers.items()
        if np.nanmin(values) < np.nanmax(values) and _could_count(name, values)
    }
    return (
        size_bands(spare, target, amounts, weight)
        or _claim_free_rows(spare, target, amounts, counts)
        or (_weights(target, amounts, weight, spare.table.numbers(weight)) if weight else None)
        or _cells(target, amounts, counts)
        or _mostly_nil(target, amounts)
        or _doubt(target, amounts, counts)
    )


def _could_count(name: str, values: Floats) -> bool:
    """Whether whole numbers are small, or repeat, as counts do and money does not."""
    is_small = np.nanmedian(values) <= _USUAL_COUNT or len(np.unique(values)) < len(values) / 3
    return bool(
        says(named.CLAIM_COUNT, name) or (is_small and np.nanmedian(values) <= 20 * _USUAL_COUNT)
    )


def _doubt(target: str, amounts: Floats, counts: dict[str, Floats]) -> RowFinding | None:
    """A count that the amounts may well be totals or averages of, though it is not shown."""
    for name, values in counts.items():
        slope, is_named = _slope(amounts, values), says(named.CLAIM_COUNT, name)
        if values[amounts > 0].min(initial=1) == 0 or values.min() > 5 or values.max() == 1:
            continue
        # Counts are small, or a few are far larger than the rest. Months and ages are neither.
        if not is_named and np.median(values) > max(30, values.max() / 3):
            continue
        is_total = 0.8 < slope < 1.6 and (
            is_named or _narrowing(amounts, values, sureness=1) > 1.15
        )
        if is_total or (slope < 0.5 and _narrowing(amounts, values, sureness=3) > 1.5):
            found = _grouped(target, name, f"{show(name)} may count each row's claims.", is_total)
            return replace(found, readings=({}, *found.readings))
    return None


def _claim_free_rows(
    spare: SpareColumns, target: str, amounts: Floats, counts: dict[str, Floats]
) -> RowFinding | None:
    is_nil = np.nan_to_num(amounts) == 0
    has_exposure = any(says(named.EXPOSURE, name) for name in spare.names)
    for name in sorted(counts, key=lambda x: (not says(named.CLAIM_COUNT, x), -counts[x].max())):
        values = counts[name]
        none = values == 0
        if none.sum() < _FEWEST_ZEROS or none.all() or is_nil[none].mean() < 0.99:
            continue
        if is_nil[~none].mean() > 0.5 or none[is_nil].mean() < 0.5:
            continue
        # Paid, like incurred, is zero for a nil claim; but it is seldom 1, 2 or 3.
        if np.median(values[~none]) > 50 or np.allclose(values, np.nan_to_num(amounts), atol=1):
            continue
        # A nil claim has no payments either, and may have a flag that says so.
        counts_claims = values.max() > 1 and not says(named.PAYMENT, name)
        if says(named.CLAIM_COUNT, name) or counts_claims or has_exposure or none.mean() > 0.6:
            seen = f"{show(target)} is zero or empty in the {none.sum():,} rows where {show(name)} "
            seen += "is zero, so these have no claim, and are not nil claims."
            return _grouped(target, name, seen, _is_total(target, amounts, values))
    return None


def _weights(target: str, amounts: Floats, name: str, weights: Floats) -> RowFinding | None:
    are_counts = is_whole(weights) and np.nanmax(weights) > 1
    is_named = says(named.CLAIM_COUNT, name) or says(named.AVERAGE, target)
    if _narrowing(amounts, weights, sureness=3.5) > 1.4:
        seen = f"The spread of {show(target)} shrinks as the weight {show(name)} grows."
    elif are_counts and is_named:
        seen = f"The weight {show(name)} looks like a number of claims."
    else:
        return None
    return _grouped(
        target, name, seen, _is_total(target, amounts, weights), f" in place of {mention('weight')}"
    )


def _cells(target: str, amounts: Floats, counts: dict[str, Floats]) -> RowFinding | None:
    for name in sorted(counts, key=lambda x: not says(named.CLAIM_COUNT, x)):
        values, is_named = counts[name], says(named.CLAIM_COUNT, name)
        if values.min() > (values.max() / 3 if is_named else 20):
            continue
        slope, narrowing = _slope(amounts, values), _narrowing(amounts, values, sureness=4.5)
        if 0.8 < slope < 1.5 and (is_named or narrowing > 2):
            seen = f"{show(target)} grows in proportion to {show(name)}."
            return _grouped(target, name, seen, is_total=True)
        if abs(slope) < 0.5 and narrowing > (1.4 if is_named else 3):
            seen = f"The spread of {show(target)} shrinks as {show(name)} grows."
            return _grouped(target, name, seen, is_total=False)
        if is_named and says(named.AVERAGE, target) and values.max() > 1:
            seen = f"{show(name)} looks like a number of claims."
            return _grouped(target, name, seen, is_total=False)
    return None


def _mostly_nil(target: str, amounts: Floats) -> RowFinding | None:
    if (share := (amounts == 0).mean()) <= _MOST_NIL:
        return None
    return RowFinding(
        "rows_totals",
        f"{show(target)} is zero in {share:.0%} of the rows. If those are policies with no claim, "
        "they are priced as nil claims, and a frequency counts them a second time.",
        f"To leave them out, give {mention('above', 0)}.",
    )


def _grouped(target: str, count: str, seen: str, is_total: bool, place: str = "") -> RowFinding:
    kind, other = ("total", "average") if is_total else ("average", "total")
    return RowFinding(
        f"rows_{kind}s",
        f"{seen} Each {show(target)} looks like the {kind} of that many claims. Taken as one "
        "claim, it misprices every layer.",
        f"Give {mention(f'{kind}_of', count)}{place}, or {mention(f'{other}_of')} if it is their "
        f"{other}.",
        ({f"{kind}_of": count} | ({"weight": None} if place else {}),),
    )


def _is_total(target: str, amounts: Floats, counts: Floats) -> bool:
    return not (says(named.AVERAGE, target) or _slope(amounts, counts) < 0.5)


def _logs(amounts: Floats, counts: Floats) -> tuple[Floats, Floats]:
    known = (amounts > 0) & (counts > 0)
    return np.log(amounts[known]), np.log(counts[known])


def _slope(amounts: Floats, counts: Floats) -> float:
    """The power of the count that amounts grow by: 1 for totals, 0 for averages; or NaN."""
    sizes, numbers = _logs(amounts, counts)
    if len(sizes) < _FEWEST_IN_A_GROUP or np.count_nonzero(numbers != np.median(numbers)) < 5:
        return np.nan
    return float(np.cov(sizes, numbers)[0, 1] / numbers.var(ddof=1))


def _narrowing(amounts: Floats, counts: Floats, sureness: float) -> float:
    """How many times the variance of log amounts is greater at low counts than at high ones.

    It is 1 unless the difference is of `sureness` standard errors.
    """
    if np.isnan(slope := _slope(amounts, counts)):
        return 1.0
    sizes, numbers = _logs(amounts, counts)
    low, high = np.quantile(numbers, [0.25, 0.75])
    groups = [numbers <= low, numbers >= high if high > low else numbers > low]
    if min(each.sum() for each in groups) < _FEWEST_IN_A_GROUP:
        return 1.0
    rest = sizes - slope * numbers
    few, many = (np.abs(rest[each] - np.median(rest[each])) for each in groups)
    error = np.sqrt(few.var() / len(few) + many.var() / len(many))
    if few.mean() - many.mean() <= sureness * error:
        return 1.0
    return float(few.mean() / max(many.mean(), 1e-9)) ** 2


def size_bands(
    spare: SpareColumns, target: str | None, amounts: Floats | None, weight: str | None
) -> RowFinding | None:
    """A finding if two columns are the ends of bands, and any `amounts` can be of such bands."""
    table = spare.table
    few = (x for x in spare.names if table.frame[x].n_unique() <= _MOST_BANDS + 1)
    columns = {x: values for x in few if (values := spare.numbers(x)) is not None}
    if target and amounts is not None:
        if not _FEWEST_BANDS <= len(np.unique(amounts)) <= _MOST_BANDS:
            return None
        columns[target] = amounts
    # A table with a row for each band may have any other figures, but for premiums or cover.
    is_summary = len(table) <= _MOST_BANDS and not any(says(named.COVER, x) for x in columns)
    for low, top in band_ends(columns):
        ends = columns[low], columns[top]
        is_summary &= len(np.unique(ends[0])) == len(table)
        if not (is_summary or (amounts is not None and _lie_in(amounts, *ends))):
            continue
        others = {x: y for x, y in columns.items() if x not in (low, top)}
        counts = [x for x, y in others.items() if is_whole(y) and not _lie_in(y, *ends)]
        with np.errstate(all="ignore"):
            # A band's total over its count lies in the band.
            dividing = [
                x for x in counts if any(_lie_in(y / others[x], *ends) for y in others.values())
            ]
        by_name = [x for x in spare.whole_numbers if says(named.CLAIM_COUNT, x)]
        counts = [weight] if weight else by_name[:1] or dividing or counts * is_summary
        counted = f" and {mention('claims_in_band', counts[0])}" if counts else ""
        reading: dict[str, Setting] = {"target": low, "band_top": top}
        return RowFinding(
            "rows_size_bands",
            f"The rows look like size bands, from {show(low)} to {show(top)}. Taken as exact "
            "amounts, they hide how claims spread within a band and above the last.",
            f"Give {mention('target', low)} with {mention('band_top', top)}{counted}.",
            [reading | {"claims_in_band": x, "weight": None} for x in counts] or [reading],
        )
    if target is None or amounts is None:
        return None
    weights = table.numbers(weight) if weight else np.zeros(1)
    if weight and is_whole(weights) and np.nansum(weights) > 10 * len(np.unique(amounts)):
        is_round = np.allclose(amounts * 2, np.round(amounts * 2), equal_nan=True)
        if is_round:
            return RowFinding(
                "rows_size_bands",
                f"{show(target)} has only {len(np.unique(amounts))} values, with a count in "
                f"{show(weight)}, and so looks like the middles of size bands.",
                f"Give each band's lower end as {mention('target')}, with {mention('band_top')} "
                f"and {mention('claims_in_band')}.",
            )
    return None


def band_ends(columns: Mapping[str, Floats]) -> Iterator[tuple[str, str]]:
    """Each pair of columns in which most bands end where another begins."""
    for low, top in permutations(columns, 2):
        lows, tops = columns[low], columns[top]
        starts, ends = np.unique(lows[~np.isnan(lows)]), np.unique(tops[~np.isnan(tops)])
        meets = (np.abs(ends[:, None] - starts) <= 1).any(axis=1)
        is_chain = len(starts) >= _FEWEST_BANDS and meets.sum() >= 0.8 * (len(starts) - 1)
        if is_chain and not (tops <= lows).any():
            yield low, top


def _lie_in(amounts: Floats, lows: Floats, tops: Floats) -> bool:
    return not ((amounts < lows) | (amounts > tops)).any()
