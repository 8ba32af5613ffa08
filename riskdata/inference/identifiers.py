"""Telling the columns that name a row, or date it, from those that describe a risk."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.cells.dates import day_texts, is_period, is_written_as_date, read_date

_FEWEST_ROWS = 20
_IDENTIFIER_NAME = re.compile(
    r"(?:^| )(?:id|uid|ref|reference|key|no|nr|num|number|#)$|^id(?: |pol|claim)"
    r"|^(?:policy|pol|claim|contract|customer|client|row|record|case)"
    r"(?: ?(?:id|no|nr|num|number|nummer|ref))?$"
    r"|^(?:index|unnamed \d+|index level \d+)$"
)
_POSTCODE = r"zip ?(?:code)? ?[345]?|post(?:al)? ?code|code ?postal|codigo postal|plz|postleitzahl"
_CODE_NAME = re.compile(rf"(?:^| )(?:id|code|{_POSTCODE})$")
_POSTCODE_NAME = re.compile(rf"(?:^| )(?:{_POSTCODE})$")
_DATE_NAME = re.compile(r"\b(?:date|dt|datum|dob)\b")
_DATES_TRIED = 200


def words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))


def is_named_as_code(name: str) -> bool:
    return bool(_CODE_NAME.search(words(name)))


def is_named_as_postcode(name: str) -> bool:
    return bool(_POSTCODE_NAME.search(words(name)))


def may_be_postcodes(values: NDArray[np.float64]) -> bool:
    """Whether numbers have five digits, or four for a lost zero, and repeat without being round."""
    distinct = np.unique(values)
    if (distinct % 1).any() or not 1000 <= distinct[0] <= distinct[-1] < 100_000:
        return False
    is_repeated = _FEWEST_ROWS <= len(distinct) < 0.9 * len(values)
    return bool(is_repeated and (distinct >= 10_000).mean() > 0.8 and (distinct % 50).mean() > 5)


def is_named_as_identifier(name: str, texts: pl.Series, rows: int) -> bool:
    """Whether the column has an identifier's name, and too many values to be a count.

    The values need not be unique, since a policy number repeats over its claims.
    """
    if not _IDENTIFIER_NAME.search(words(name)) or texts.str.contains(r"^\d+[.,]\d*[1-9]$").any():
        return False
    return len(texts) > min(max(rows / 2, 5), max(rows / 5, 50), 200)


def has_leading_zeros(texts: pl.Series, rows: int) -> bool:
    """Whether these distinct cells are codes such as `007` or `01.10`, and not padded amounts."""
    if not texts.str.contains(r"^0[0-9]+(?:\.[0-9]+)*$").any():
        return False
    return not (texts.str.contains("[.,]").any() and is_mostly_distinct(len(texts), rows))


def is_serial(values: NDArray[np.float64]) -> bool:
    """Whether whole numbers look counted out. Being distinct is not enough: sums insured are."""
    if len(values) < _FEWEST_ROWS or (values % 1).any() or len(np.unique(values)) < len(values):
        return False
    low, high = values.min(), values.max()
    # The ages in a small file may also run without a gap, but not from 1 or from 100.
    is_dense = high - low < 2 * len(values) and (low <= 2 or low >= 100 or len(values) > 100)
    # Amounts spread over their order of magnitude; serial numbers share their first digits.
    is_narrow = low >= 1e5 and high - low < 0.05 * low
    is_long = low >= 1e9 and len(f"{low:.0f}") == len(f"{high:.0f}")
    return bool(is_dense or is_narrow or is_long)


def is_mostly_distinct(distinct: int, rows: int) -> bool:
    return rows >= _FEWEST_ROWS and distinct > rows / 2


def holds_dates(name: str, texts: pl.Series) -> bool:
    """Whether these distinct cells are dates, written out or as a spreadsheet's day numbers."""
    tried = day_texts(texts.head(_DATES_TRIED))
    if sum(map(is_written_as_date, tried)) >= 0.8 * len(tried):
        return True
    is_named = bool(_DATE_NAME.search(words(name)))
    if is_named and all(is_period(x) and read_date(x, "ymd") for x in tried):
        return True
    return is_named and texts.str.contains(r"^[2-5]\d{4}(?:\.\d+)?$").all()
