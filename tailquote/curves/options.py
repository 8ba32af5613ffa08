"""The numbers that state a curve, checked by the same rules wherever they come from."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from lossdist.families.curves import LEAST_B, MOST_G
from tailquote.declaring import StrictInput, stated
from tailquote.errors import TailquoteError
from tailquote.quoting.notation import NUMBER

CurveName = Literal["pareto", "generalised_pareto", "lognormal", "mbbefd", "ilf"]
MOST_ROWS = 200

_PLAIN = replace(NUMBER, is_money=False)
Amount = Annotated[float, Field(ge=1e-9, le=1e18), NUMBER]


class IlfRow(StrictInput):
    limit: Amount
    factor: Annotated[float, Field(ge=1e-9, le=1e9), _PLAIN]
    """The cost of cover up to the limit, relative to any one basic limit. It has no loadings."""


class CurveOptions(StrictInput):
    """The numbers that state a curve. Give only those of the curve that is chosen."""

    alpha: Annotated[float, Field(ge=0.01, le=1000), _PLAIN] | None = None
    """pareto: a claim exceeds y with probability (threshold / y)^alpha."""
    threshold: Annotated[float, Field(ge=0, le=1e18), NUMBER] | None = None
    """pareto and generalised_pareto: the amount that every claim exceeds."""
    truncated_at: Amount | None = None
    """pareto and generalised_pareto: an upper end. Claims are taken given that none exceeds it."""
    scale: Amount | None = None
    """generalised_pareto: the scale of the excess over the threshold."""
    shape: Annotated[float, Field(ge=0, le=100), _PLAIN] | None = None
    """generalised_pareto: xi, which is 1 / alpha. At 0 the excess is exponential."""
    mu: Annotated[float, Field(ge=-50, le=50), _PLAIN] | None = None
    """lognormal: the mean of a claim's logarithm."""
    sigma: Annotated[float, Field(ge=1e-3, le=10), _PLAIN] | None = None
    """lognormal: the standard deviation of a claim's logarithm."""
    mean: Amount | None = None
    """lognormal: the mean claim, with `cv` in place of `mu` and `sigma`."""
    cv: Annotated[float, Field(ge=1e-3, le=1e6), _PLAIN] | None = None
    """lognormal: the standard deviation over the mean."""
    c: Annotated[float, Field(ge=0, le=10), _PLAIN] | None = None
    """mbbefd: the one parameter. 1.5, 2, 3 and 4 are the Swiss Re curves, and 5 is Lloyd's."""
    b: Annotated[float, Field(ge=LEAST_B, le=1 / LEAST_B), _PLAIN] | None = None
    """mbbefd: the shape parameter, given with `g` in place of `c`."""
    g: Annotated[float, Field(ge=1, le=MOST_G), _PLAIN] | None = None
    """mbbefd: the number of claims for each total loss."""
    table: (
        Annotated[list[IlfRow], Field(min_length=2, max_length=MOST_ROWS, fail_fast=True)] | None
    ) = None
    """ilf: increased limit factors, with the limits rising."""
    limited_mean: Amount | None = None
    """ilf: the mean claim when limited to the table's first limit."""


def checked_options(given: Mapping[str, object]) -> tuple[CurveOptions, list[str]]:
    """The options that a command or Python gave, and any doubts about how they were typed."""
    for name in given.keys() - CurveOptions.model_fields.keys():
        known = ", ".join(CurveOptions.model_fields)
        raise TailquoteError(f"No curve has the option {name!r}. The options are {known}.")
    return stated(CurveOptions, given, section="options.")
