"""The types of Python's arguments, and checks on those that are not a declaration's terms."""

from collections.abc import Iterable, Mapping
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict

import numpy as np
from pydantic import ValidationError

from riskdata.read_options import ReadOptions
from riskdata.text import show, suggest
from tailquote.declaring import refusal
from tailquote.errors import TailquoteError
from tailquote.messages import mention

Figure = float | str
Reading = Mapping[str, Any] | ReadOptions | None


class Encoding(TypedDict, total=False):
    """How risks are read."""

    unknown_levels: Literal["error", "pool"]
    project_trend: bool
    reading: Reading


class Terms(Encoding, total=False):
    """Which claims are priced, and on what terms."""

    given_above: Figure | None
    deductible: Figure | None
    deductible_share: Figure | None
    policy_limit: Figure | None
    inflation: float | None
    alae: Figure | None
    alae_treatment: Literal["included", "pro_rata"] | None


def as_texts(given: object) -> list[str]:
    """A list of texts, from one value or several."""
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [str(each) for each in many if each is not None]


def plain(given: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    return given.tolist() if isinstance(given, np.generic | np.ndarray) else given


def read_options(given: Reading) -> ReadOptions:
    if isinstance(given, Mapping):
        check_names(given, ReadOptions.model_fields, "way of reading a file")
    try:
        return ReadOptions.model_validate({} if given is None else given)
    except ValidationError as error:
        place = error.errors()[0]["loc"][:1]
        raise refusal(".".join(["reading", *map(str, place)]), error) from None


def as_path(name: str, given: object) -> Path | None:
    if not isinstance(given, str | PathLike | None):
        raise TailquoteError(f"{mention(name)} is a file's path, not {show(given)}.")
    return Path(given) if given else None


def check_names(given: Iterable[str], known: Iterable[str], noun: str) -> None:
    choices = sorted(known)
    for name in given:
        if name not in choices:
            raise TailquoteError(
                f"{name!r} is no {noun}.{suggest(str(name), choices)} "
                f"Choose from: {', '.join(choices)}."
            )


def check_switches(**given: object) -> None:
    """Refuse a switch that is not a bool, since text such as "no" would count as true."""
    for name, value in given.items():
        if not isinstance(plain(value), bool):
            raise TailquoteError(f"{mention(name)} is True or False, not {value!r}.")


def check_text(**given: object) -> None:
    for name, value in given.items():
        if not isinstance(value, str):
            raise TailquoteError(f"{mention(name)} is text, not {value!r}.")


def whole_number(name: str, given: object, least: int, most: int) -> int:
    if (
        isinstance(given, bool)
        or not isinstance(given, Integral)
        or not least <= int(given) <= most
    ):
        raise TailquoteError(
            f"{mention(name)} is a whole number from {least} to {most:,}, not {given!r}."
        )
    return int(given)
