"""A development as tables."""

from collections.abc import Iterator

from riskdata.development.record import Development
from tailquote.treaties.sheets import Percent, Sheet


def development_sheets(found: Development | None) -> Iterator[Sheet]:
    if found is None:
        return
    yield Sheet(
        "Development by year",
        ["Year", "Claims", "Open", "Reported", "Developed", "Late claims", "Their cost"],
        [
            [
                str(x.year),
                x.claims,
                x.open_claims,
                x.reported,
                x.developed,
                x.late_claims,
                x.late_cost,
            ]
            for x in found.years
        ],
    )
    yield Sheet(
        "Development by age",
        ["Up to months", "Claims developed", "Factor", "Spread", "Claims known"],
        [
            [str(x.months), x.claims, x.factor, Percent(x.spread), Percent(x.reported_share)]
            for x in found.ages
        ],
    )
    yield Sheet(
        "Back-test",
        ["Figure", f"At {found.back_test_from}", "Predicted", "Standard error", "Actual"],
        [[x.figure, x.before, x.predicted, x.standard_error, x.actual] for x in found.back_test],
    )
