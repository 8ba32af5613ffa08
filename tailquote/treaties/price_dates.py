"""Check that the figures blended into a treaty's price are in the money of the same date."""

from collections.abc import Iterator
from datetime import date

from pydantic import BaseModel

from tailquote.treaties.other_methods import read_result
from tailquote.treaties.results import TreatyPrice, TreatyWarning


class _Dated(BaseModel):
    as_at: date | None = None


def date_warnings(price: TreatyPrice, experience: object) -> Iterator[TreatyWarning]:
    """`experience` is a burning cost, or the path of its JSON.

    This is no error, since `inflation` may have been given to bridge the two dates.
    """
    ours = price.severity_model.as_at
    if experience is None or ours is None:
        return
    theirs = read_result("--experience", experience, _Dated, "burn").as_at
    if theirs == ours:
        return
    burnt = f"is at the prices of {theirs}" if theirs else "was not indexed"
    advice = (
        f"Run it again with --as-at {ours}, or bring the model to its date with --inflation."
        if price.inflation == 1
        else f"Check that the inflation of {price.inflation:g} brings the model to the same date."
    )
    yield TreatyWarning(
        code="other_as_at",
        message=f"The severity model is at the prices of {ours}, but the burning cost {burnt}. "
        + advice,
    )
