"""Keep a spreadsheet from running users' text as a formula when it opens a CSV file."""

import polars as pl

_STARTS_A_FORMULA = r"^(?:\s*[=+\-@]|[\t\r])"
# A signed number or a lone dash starts the same way, but can run nothing and must stay as it is.
_SIGNED_NUMBER = r"^ *[+\-][\p{Sc}0-9.,' \u{a0}]*(?:[eE][+\-]?[0-9]+)?%?$"


def all_kept_as_text(texts: pl.Series) -> pl.Series:
    """Put an apostrophe before each text that a spreadsheet would run as a formula."""
    formula = texts.str.contains(_STARTS_A_FORMULA) & ~texts.str.contains(_SIGNED_NUMBER)
    return ("'" + texts).zip_with(formula.fill_null(False), texts).alias(texts.name)


def kept_as_text(text: str) -> str:
    return text if text[:1].isalnum() else str(all_kept_as_text(pl.Series([text]))[0])
