"""Which columns could be the claims' amounts, by what must be true of those."""

from itertools import permutations

import numpy as np

from riskdata.inference import column_names as named
from riskdata.inference.column_names import says
from riskdata.inference.identifiers import is_named_as_code
from riskdata.inference.outcomes import parts_of_total
from riskdata.inference.row_evidence import Floats, SpareColumns, is_whole

_FEWEST_VALUES, _THINNING = 24, 2.5
_FEWEST_TIES_DUE = 8
_OFTEN = 0.25
_LARGEST_COUNT = 30


def possible_amounts(spare: SpareColumns) -> list[str]:
    """The columns that no test rules out, with the likeliest first. Names choose among those."""
    columns = {}
    for name in spare.names:
        values = spare.numbers(name)
        if values is not None and np.nan_to_num(values).any() and _could_be_amounts(name, values):
            columns[name] = np.nan_to_num(values)
    # A total's parts are each less than the claim, and so is what has been paid of it.
    for name in [name for name in columns if not says(named.COVER, name)]:
        others = {x: values for x, values in columns.items() if x != name}
        parts = parts_of_total(columns[name], others) if name in columns else {}
        if len(parts) > 1 and all(weight > 0 for weight in parts.values()):
            columns = {x: values for x, values in columns.items() if x not in parts}
    for part, whole in permutations(list(columns), 2):
        if {part, whole} <= columns.keys() and _is_paid_of(columns[part], columns[whole]):
            del columns[part]
    kept = list(columns)
    for is_better in (
        lambda x: not (says(named.COVER, x) or says(named.EXPENSES, x) or says(named.PAST, x)),
        lambda x: says(named.AMOUNT, x) or says(named.AVERAGE, x),
        lambda x: says(named.INCURRED, x),
    ):
        kept = [*filter(is_better, kept)] or kept
    return [x for x in kept if not says(named.COVER, x) or says(named.AMOUNT, x)]


def thins_out(values: Floats) -> bool | None:
    """Whether the largest values lie far further apart than the rest, or None if they are few.

    Amounts of money do. Identifiers, dates and ages are spread evenly.
    """
    sizes = np.unique(np.abs(values[np.nan_to_num(values) != 0]))
    if len(sizes) < _FEWEST_VALUES:
        return None
    gaps, tenth = np.diff(sizes), max(len(sizes) // 10, 6)
    # A mean is steadier than a median, once the jumps between series of numbers are trimmed.
    top, rest = (
        np.sort(x)[: -max(len(x) // 8, 1)].mean() for x in (gaps[-tenth:], gaps[: len(gaps) // 2])
    )
    return bool(top > _THINNING * rest)


def _could_be_amounts(name: str, values: Floats) -> bool:
    if any(says(kind, name) for kind in (named.CLAIM_ID, named.CLAIM_COUNT, named.EXPOSURE)):
        return False
    if is_named_as_code(name):
        return False
    if says(named.AMOUNT, name) or says(named.AVERAGE, name):
        is_year = np.isin(values[~np.isnan(values)], np.arange(1901, 2200)).all()
        is_count = is_whole(values) and np.nanmax(values) < _LARGEST_COUNT
        return len(np.unique(values)) > min(len(values) / 2, 8) and not (is_year or is_count)
    if avoids_ties(values[~np.isnan(values)]):
        return False
    # Limits and rounding can hide the thinning, and are signs of money themselves.
    sizes = values[values > 0]
    is_wide = len(np.unique(sizes)) >= _FEWEST_VALUES and np.log(sizes).std() > 0.4
    return bool(thins_out(values) or (is_wide and _has_piles_or_round_steps(sizes)))


def _has_piles_or_round_steps(sizes: Floats) -> bool:
    return bool((sizes == sizes.max()).sum() > 2 and sizes.max() > 500) or _is_round(10 * sizes)


def avoids_ties(values: Floats) -> bool:
    """Whether whole numbers never repeat, though they lie so close that amounts often would."""
    gaps = np.diff(np.sort(values))
    if (values % 1).any() or len(gaps) < _FEWEST_VALUES or not gaps.all():
        return False
    return bool(np.count_nonzero(gaps <= 3) / 6 > _FEWEST_TIES_DUE)


def _is_paid_of(part: Floats, whole: Floats) -> bool:
    """Whether one column never passes the other, and often equals it at amounts of all sorts."""
    is_equal = (part == whole) & (whole > 0)
    return bool((part <= whole).all() and is_equal.mean() > _OFTEN and not _is_round(whole))


def _is_round(values: Floats) -> bool:
    return bool((values % 100 == 0).mean() > 0.9)
