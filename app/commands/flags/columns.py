"""The flags that name a file's columns, for `train`, `compare`, `evaluate` and `inspect`."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer


def _flag(text: str, metavar: str = "COLUMN") -> Any:
    return typer.Option(metavar=metavar, help=text)


@dataclass(frozen=True)
class ColumnFlags:
    """Each field is the flag for the `ColumnSettings` field of the same name."""

    target: Annotated[str | None, _flag("The amount, or the claim count.")] = None
    weight: Annotated[str | None, _flag("Each row's weight.")] = None
    exposure: Annotated[str | None, _flag("For --family poisson.")] = None
    censored: Annotated[str | None, _flag("1 where the claim is at least its amount.")] = None
    truncation: Annotated[
        str | None, _flag("What a claim had to exceed to be in the file.", "COLUMN|AMOUNT")
    ] = None
    sum_insured: Annotated[str | None, _flag("The most that each risk can lose.")] = None
    counts_above: Annotated[
        float | None, _flag("The target counts only claims above this.", "AMOUNT")
    ] = None
