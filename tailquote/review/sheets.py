"""A review as tables and as charts."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from tailquote.display import Block
from tailquote.reports.band_charts import BandChart, Series, actual_to_expected, band_chart
from tailquote.review.figures import Against, Group, Review, Totals
from tailquote.treaties.sheets import Cell, Percent, Sheet


def review_blocks(review: Review) -> Iterator[Block]:
    total = review.total
    yield (
        f"The {review.measure}: actual over expected is {total.actual / total.expected:.3f} ± "
        f"{total.standard_error / total.expected:.3f}."
    )
    for column, groups in _by_column(review):
        yield _ratios(f"Actual over expected, by {column}", "Band", groups)
    if against := review.against:
        yield _ratios(f"Double lift against {against.name}", "Price moves by", against.double_lift)
        yield _verdict(against)
        yield Sheet(
            "How far prices move",
            ["Move", "Rows", "Share of rows"],
            [[x.label, x.rows, Percent(round(x.rows / total.rows, 4))] for x in against.moves],
        )
        yield Sheet(
            "The segments that move most",
            ["Column", "Band", "Rows", "Move", "A/E", "±", "Other's A/E"],
            [[x.column, x.label, x.rows, _move(x), *_ratio_cells(x)] for x in against.segments],
            labels=2,
        )


def review_charts(review: Review) -> Iterator[BandChart]:
    if against := review.against:
        lift = against.double_lift
        actual, ours, theirs = (
            [getattr(x, name) / x.exposure for x in lift]
            for name in ("actual", "expected", "other")
        )

        def rebased(style: str, rates: Sequence[float], errors: Sequence[float] = ()) -> Series:
            mean = (
                sum(x * y.exposure for x, y in zip(rates, lift, strict=True))
                / review.total.exposure
            )
            spans = zip(rates, errors or [0] * len(rates), strict=True)
            return Series(style, [actual_to_expected(x, mean, error) for x, error in spans])

        errors = [x.standard_error / x.exposure for x in lift]
        series = [
            rebased("first", ours),
            rebased("second", theirs),
            rebased("seen", actual, errors),
        ]
        caption = (
            "The model in orange, the other in purple and the claims in blue, by the price's move."
        )
        yield _chart("Double lift", caption, "Over its own average", lift, series, is_joined=True)
    for column, groups in _by_column(review):
        marks = [actual_to_expected(x.actual, x.expected, x.standard_error) for x in groups]
        series, caption = [Series("first", marks)], "The model in orange, with two standard errors"
        if against:
            series.append(
                Series("second", [actual_to_expected(x.actual, x.other or 0, 0) for x in groups])
            )
            caption += ", and the other in purple"
        yield _chart(f"By {column}", f"{caption}.", "Actual over expected", groups, series)


def prices_sheet(totals: Totals) -> Sheet:
    """Each row's figures, under its number in the file."""
    rows, other = totals.rows, totals.other
    columns = {"row": rows.table.row_numbers, "actual": rows.actual, "expected": totals.expected}
    if other is not None:
        columns |= {"other": other, "move": totals.expected / other - 1}
    return Sheet(
        "Prices",
        [*columns],
        [*map(list, zip(*(x.tolist() for x in columns.values()), strict=True))],
    )


def _chart(
    title: str,
    caption: str,
    measure: str,
    groups: Sequence[Group],
    series: Sequence[Series],
    *,
    is_joined: bool = False,
) -> BandChart:
    labels, exposures = [x.label for x in groups], [x.exposure for x in groups]
    return band_chart(title, caption, measure, labels, exposures, series, is_joined=is_joined)


def _by_column(review: Review) -> list[tuple[str, list[Group]]]:
    return [(column, list(own)) for column, own in groupby(review.by, lambda each: each.column)]


def _ratios(title: str, first: str, groups: Sequence[Group]) -> Sheet:
    columns = [first, "Rows", "Actual", "Expected", "A/E", "±"]
    return Sheet(
        title,
        columns + ["Other's A/E"] * (groups[0].other is not None),
        [[x.label, x.rows, x.actual, x.expected, *_ratio_cells(x)] for x in groups],
    )


def _ratio_cells(group: Group) -> list[Cell]:
    pairs = [(group.actual, group.expected), (group.standard_error, group.expected)]
    pairs += [] if group.other is None else [(group.actual, group.other)]
    return [round(part / whole, 3) if whole else None for part, whole in pairs]


def _move(group: Group) -> Cell:
    return Percent(round(group.expected / group.other - 1, 3)) if group.other else None


def _verdict(against: Against) -> str:
    words = f"In total the model is {against.level:.1%} of {against.name}."
    if against.is_rebased:
        words += " That column was scaled to the model's total, since it may hold loadings."
    if against.closeness is None or against.closeness_error is None:
        return f"{words} The two differ by the same share in every row."
    lead = (against.closeness - 0.5) / against.closeness_error
    side = "the model" if lead > 2 else "the other" if lead < -2 else "neither clearly"
    return (
        f"{words} Where they differ, the claims follow {side}: {against.closeness:.2f} ± "
        f"{against.closeness_error:.2f}, on a scale from 0 for the other to 1 for the model."
    )
