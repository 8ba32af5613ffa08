"""Python's arguments as the command line's text, so that the same parsers check both."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from pydantic import ValidationError

from riskdata.columns.settings import flag_of
from riskdata.read_options import ReadOptions
from riskdata.text import show, suggest
from tailquote.errors import TailquoteError
from tailquote.quoting import notation
from tailquote.quoting.requested import Layer, RequestedFigures

Figure = float | str
Reading = Mapping[str, Any] | ReadOptions | None


class Encoding(TypedDict, total=False):
    """How risks are read."""

    unknown_levels: Literal["error", "pool"]
    project_trend: bool
    reading: Reading


class Basis(TypedDict, total=False):
    """Which claims are priced, and on what terms."""

    given_above: Figure | None
    deductible: Figure | None
    policy_limit: Figure | None
    inflation: float | None
    alae: Figure | None
    alae_treatment: Literal["included", "pro_rata"] | None


class Terms(Basis, Encoding, total=False):
    pass


def requested_figures(
    quantiles: object = (),
    tvar: object = (),
    cdf: object = (),
    layers: object = (),
    ilf: object = (),
    basic_limit: object = None,
    **terms: Unpack[Terms],
) -> RequestedFigures:
    inflation = terms.get("inflation")
    if isinstance(inflation, bool) or not isinstance(inflation, Real | None):
        raise TailquoteError(f"inflation is a number such as 1.05, not {inflation!r}.")
    amounts, covers, limits = as_texts(cdf), as_texts(layers), as_texts(ilf)
    basis = notation.parse_basis(
        as_text(terms.get("given_above")),
        as_text(terms.get("deductible")),
        as_text(terms.get("policy_limit")),
        inflation,
        amounts + covers + limits + as_texts(basic_limit),
        as_text(terms.get("alae")),
        terms.get("alae_treatment"),
    )
    return replace(
        notation.with_ilfs(basis, limits, as_text(basic_limit)),
        quantiles=notation.parse_levels("--quantiles", as_texts(quantiles)),
        tvar=notation.parse_levels("--tvar", as_texts(tvar)),
        cdf=notation.parse_amounts("--cdf", amounts),
        layers=notation.parse_layers("--layer", covers),
    )


def as_texts(given: object) -> list[str]:
    """One value or several."""
    given = plain(given)
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [text for text in map(as_text, many) if text is not None]


def as_text(given: object) -> str | None:
    if isinstance(given, Layer):
        return f"{as_text(given.limit)} xs {as_text(given.attachment)}"
    if isinstance(given, float) and notation.doubtful_amounts([str(given)]):
        return f"{given}0"  # A number is never in doubt, as the text "12.345" is.
    return None if given is None else str(given)


def plain(given: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    return given.tolist() if isinstance(given, np.generic | np.ndarray) else given


def read_options(given: Reading) -> ReadOptions:
    if isinstance(given, Mapping):
        check_names(given, ReadOptions.model_fields, "way of reading a file")
    try:
        return ReadOptions.model_validate({} if given is None else given)
    except ValidationError as error:
        first = error.errors()[0]
        option = flag_of(str(first["loc"][0])) if first["loc"] else "reading"
        cause = first["msg"].removeprefix("Value error, ")
        raise TailquoteError(f"{option} can't be {first['input']!r}: {cause}.") from None


def as_path(name: str, given: object) -> Path | None:
    if not isinstance(given, str | PathLike | None):
        raise TailquoteError(f"{name} is a file's path, not {show(given)}.")
    return Path(given) if given else None


def check_names(given: Iterable[str], known: Iterable[str], noun: str) -> None:
    choices = sorted(known)
    for name in given:
        if name not in choices:
            raise TailquoteError(
                f"{name!r} is no {noun}.{suggest(str(name), choices)} "
                f"Choose from: {', '.join(choices)}."
            )


def check_unknown_levels(given: object) -> None:
    if given not in ("error", "pool"):
        raise TailquoteError(f"unknown_levels is 'error' or 'pool', not {given!r}.")


def check_switches(**given: object) -> None:
    """Text such as "no" would otherwise count as true."""
    for name, value in given.items():
        if not isinstance(plain(value), bool):
            raise TailquoteError(f"{name} is True or False, not {value!r}.")


def check_text(**given: object) -> None:
    for name, value in given.items():
        if not isinstance(value, str):
            raise TailquoteError(f"{name} is text, not {value!r}.")


def whole_number(name: str, given: object, least: int, most: int) -> int:
    if (
        isinstance(given, bool)
        or not isinstance(given, Integral)
        or not least <= int(given) <= most
    ):
        raise TailquoteError(f"{name} is a whole number from {least} to {most:,}, not {given!r}.")
    return int(given)
