"""Finding amounts that were cut off: by a threshold below, or by a censoring flag above."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from riskdata.inference.row_evidence import Floats, RowFinding
from riskdata.text import show
from tailquote.messages import mention

_FEWEST_CLAIMS = 30
_LISTED = 0.15
_STRAGGLERS = (0.005, 0.01, 0.02, 0.04)


def threshold(target: str, amounts: Floats) -> Iterator[RowFinding]:
    """A wall of claims at the bottom, where a whole book's would thin out."""
    claims = _without_fixed_amounts(np.sort(amounts[amounts > 0]))
    if len(claims) < _FEWEST_CLAIMS or len(np.unique(claims)) < _FEWEST_CLAIMS:
        return
    harm = "Fitted as a whole book, such a listing gets the wrong tail."
    if _starts_at_a_wall(claims):
        point = _round_below(claims)
        yield RowFinding(
            "rows_threshold",
            f"The smallest {show(target)} is {claims[0]:,.15g}, and claims are dense right down to "
            f"it, as if only those above a threshold were listed. {harm}",
            f"Give the threshold, as in {mention('truncation', point)}.",
            ({"above" if (amounts == 0).any() else "truncation": point},),
        )
        return
    for share in _STRAGGLERS if len(claims) >= 300 else ():
        below = int(share * len(claims))
        if _starts_at_a_wall(claims[below:], strictness=2) and _is_a_step(claims, below):
            point = _round_below(claims[below:])
            yield RowFinding(
                "rows_threshold",
                f"Only {np.count_nonzero(claims < point):,} claims are below {point:,.15g}, and "
                f"claims are dense just above it, as if it were the threshold of a listing. {harm}",
                "To drop those below and fit the rest as a listing, give "
                f"{mention('above', point)}.",
                ({"above": point},),
            )
            return


def lowest_band(target: str, lows: Floats, tops: Floats) -> Iterator[RowFinding]:
    """A finding if the bands start so high that they are those of a listing."""
    if (low := float(np.nanmin(lows))) > _LISTED * np.nanmin(tops):
        yield RowFinding(
            "rows_threshold",
            f"The lowest band's {show(target)} is {low:,.15g}, as if only the claims above that "
            "were "
            "listed. Fitted as a whole book, such a listing gets the wrong tail.",
            f"Give the threshold, as in {mention('truncation', low)}.",
            ({"truncation": low},),
        )


def _without_fixed_amounts(claims: Floats) -> Floats:
    """The sorted claims, with each amount no commoner than those beside it, unless it is the least.

    A pile of claims at a tariff is dense, and is no wall.
    """
    values, counts = np.unique(claims, return_counts=True)
    usual = (
        3 * np.median(sliding_window_view(np.pad(counts, 4, constant_values=1), 9), axis=1)
        if len(counts)
        else counts
    )
    kept = np.where((counts > np.maximum(usual, 4)) & (values > values[:1]), usual // 3, counts)
    return np.repeat(values, kept.astype(np.int64))


def _starts_at_a_wall(claims: Floats, strictness: float = 1) -> bool:
    """Whether the lowest claims lie about as close together, in logs, as the middle ones.

    The lowest tenth of 1,000 lognormal claims is 7 times as wide as a tenth in the middle, and
    that of Pareto claims half as wide. Small books need a plainer wall.
    """
    # Many claims at the smallest amount are a fixed payment, and say nothing of a threshold.
    _, ties = np.unique(claims, return_counts=True)
    if ties[0] > max(5, 0.02 * len(claims), 3 * ties[1:4].max(initial=0)):
        return False
    logs = np.log(claims[claims > claims[0]] / claims[0])
    count = len(logs)
    if count < _FEWEST_CLAIMS - 1:
        return False
    lowest, low, high = np.quantile(logs, [0.1, 0.25, 0.75])
    widest = np.interp(np.log(count), np.log([30, 100, 300, 1000]), [0.5, 1.1, 1.8, 2.4])
    if lowest > widest / strictness * (high - low) / 5:
        return False
    # A cluster of small claims, such as windscreens, is narrow too, but has a tail of its own.
    fine, coarse = (
        2 * logs[step] / max(logs[3 * step] - logs[step], 1e-12)
        for step in (max(count // 40, 8), max(count // 12, 8))
    )
    return bool(fine < 1.8 / np.sqrt(strictness) or (0.6 < coarse < 1.5 and count < 1000))


def _is_a_step(claims: Floats, below: int) -> bool:
    """Whether claims are far denser just above a round amount here than just below it."""
    point, above = _round_below(claims[below:]), max(len(claims) // 25, 25)
    lower = point * point / claims[below + above]
    near = np.count_nonzero((claims > lower) & (claims < point))
    return bool(float(f"{point:.2g}") == point and near <= above / 12)


def _round_below(claims: Floats) -> float:
    """The roundest amount that these sorted claims could have been listed from."""
    smallest = float(claims[0])
    gap = float(claims[max(len(claims) // 40, 8)]) - smallest
    for digits in range(7):
        unit = 10.0 ** (np.floor(np.log10(smallest)) - digits)
        for step in (unit, unit / 2):
            point = float(f"{np.floor(smallest / step + 1e-9) * step:.12g}")
            if 0 <= smallest - point <= gap:
                return point
    return smallest


def reversed_flag(name: str, flags: NDArray[np.bool_], amounts: Floats) -> Iterator[RowFinding]:
    """A censoring flag on most rows, unless those rows are the ones that pile up at limits."""
    if flags.mean() <= 0.5:
        return
    at_limits = len(np.unique(amounts[flags])) < 0.1 * flags.sum()
    if at_limits and len(np.unique(amounts[~flags])) > 0.5 * (~flags).sum():
        return
    yield RowFinding(
        "rows_mostly_censored",
        f"{show(name)} marks {flags.mean():.0%} of the claims as censored, so each of them is "
        "taken to be larger than its amount. If it marks those that are known in full, every "
        "price is far too high.",
        f"{mention('censored')} needs a column that is 1 only where the claim was cut short.",
    )
