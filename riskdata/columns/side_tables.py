"""Signs that a price index or exchange rates are not what they are taken for."""

from collections.abc import Iterator
from datetime import date

import numpy as np
from numpy.typing import NDArray

from riskdata.columns.price_index import PriceIndex, is_by_year
from riskdata.text import show
from tailquote.messages import mention

_LEAST_GROWTH, _MOST_FALL, _LONGEST_FLAT = 0.005, 0.03, 3
_FEWEST_CLAIMS, _FURTHER = 5, 0.2


def index_warnings(index: PriceIndex | None) -> Iterator[tuple[str, str]]:
    if not isinstance(index, dict):
        return
    levels, (first, *_, last) = np.array([*index.values()]), index
    by_year = is_by_year(index)
    years = (
        int(last) - int(first)
        if by_year
        else (date.fromisoformat(last) - date.fromisoformat(first)).days / 365
    )
    falls = 1 - levels / np.maximum.accumulate(levels)
    if falls.max() > _MOST_FALL:
        fault = f"has fallen by {falls.max():.0%} at {[*index][falls.argmax()]}"
    elif levels[-1] < levels[0] * (1 + _LEAST_GROWTH) ** years and years >= 2:
        fault = f"is nearly flat from {first} to {last}"
    elif by_year and np.unique(levels, return_counts=True)[1].max() >= _LONGEST_FLAT:
        fault = f"stays at one level for {_LONGEST_FLAT} years or more"
    else:
        return
    yield (
        "flat_index",
        f"The index {fault}, so old claims may be too small. It must hold levels on one base, such "
        "as 100, 104, 109, and not each year's own factor or rate.",
    )


def rate_warnings(
    codes: NDArray[np.object_], written: NDArray[np.float64], rates: NDArray[np.float64]
) -> Iterator[tuple[str, str]]:
    """A warning if converting moves a currency's claims away from those of the commonest."""
    paid = written > 0
    names, place, counts = np.unique(codes[paid], return_inverse=True, return_counts=True)
    logs, moves = np.log(written[paid]), np.log(rates[paid])
    for at in np.flatnonzero(counts >= _FEWEST_CLAIMS):
        own, usual = place == at, place == counts.argmax()
        before = np.median(logs[own]) - np.median(logs[usual])
        after = before + moves[own][0] - moves[usual][0]
        error = 1.25 * logs[usual].std() * np.sqrt(1 / own.sum() + 1 / usual.sum())
        if abs(after) > max(abs(before) + _FURTHER, 3 * error):
            ours, theirs = show(names[at]), show(names[counts.argmax()])
            yield (
                "inverted_rates",
                f"Converted, the typical claim in {ours} is {np.exp(after):,.3g} times that in "
                f"{theirs}. As written it is {np.exp(before):,.3g} times, so its rate may be the "
                "wrong "
                f"way up. {mention('rates')} gives what one unit of each currency is worth.",
            )
            return
