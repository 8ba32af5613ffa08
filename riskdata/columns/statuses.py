"""Which claims are open: from words, a flag, a reserve or a date of closing."""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from riskdata.errors import DataError
from riskdata.table import Table, holds_plain_values
from riskdata.text import letters, show

Rows = NDArray[np.bool_]

_OPEN = re.compile(
    r"(?:re)?open(?:ed)?|pending|outstanding|unsettled|inprogress|offen|wiedereroe?ffnet"
    r"|(?:re|r)?ouverte?|encours|(?:re)?abiert[oa]|(?:ri)?apert[oa]|(?:re)?abert[oa]|heropend"
)
_CLOSED = re.compile(
    r"(?:re)?closed\w*|settled|finali[sz]ed|final|withdrawn|denied|declined|rejected|repudiated"
    r"|cwp|cnp|(?:ab)?geschlossen|erledigt|close?|cloturee?|fermee?|sanssuite|cerrad[oa]"
    r"|chius[oa]|(?:encerr|fech)ad[oa]|(?:af)?gesloten"
)
_INITIALS = {"o": True, "op": True, "r": True, "ro": True, "re": True, "c": False, "cl": False}
_AROUND = "(?:is|claim|still)*(?:{})(?:claims?|flag|ind|indicator|yn)?"
_NAMED_OPEN = re.compile(_AROUND.format(_OPEN.pattern))
_NAMED_CLOSED = re.compile(_AROUND.format("closed|settled|finali[sz]ed|geschlossen|clos|cerrado"))
_NAMED_STATUS = re.compile(r"(?:claims?|clm|schaden)?(?:status|statut|estado|stato)\w*")
_NAMED_RESERVE = re.compile(r"\w*(?:reserves?|outstanding|ruckstellung)(?:amount|amt)?|os|osamount")
_NAMED_CLOSING = re.compile(
    r"(?:claim|date|dateof)?(?:clos(?:ed?|ing|ure)|settle(?:d|ment))(?:date|on|dt)?"
)
_MOST_WORDS = 12


def open_claims(table: Table, column: str) -> tuple[Rows, str]:
    """Whether each row is open, and how that was read. Raises a `DataError` if it can't be told."""
    texts, index = table.distinct(column)
    name, shown = letters(column), show(column)
    if len(texts) <= _MOST_WORDS:
        with suppress(DataError):
            flags = table.flags(column)
            if _NAMED_CLOSED.fullmatch(name):
                return ~flags, f"{shown} is false"
            return flags, f"{shown} is true"
    if _NAMED_RESERVE.fullmatch(name) and not table.try_numbers(column)[1].any():
        return table.numbers(column) > 0, f"{shown} is above 0"
    if _NAMED_CLOSING.fullmatch(name) and len(texts) > 2:
        return np.isnan(table.dates(column)), f"{shown} is empty"
    words = [_meaning(letters(text), initials=True) for text in texts]
    if None in words:
        unknown = np.array([each is None for each in words])[index]
        raise DataError(
            f"{table.describe_cells(column, unknown, 'is no status')} Every row needs a word such "
            "as Open, Reopened or Closed, or a flag that is 1 where the claim is open."
        )
    return np.array(words, np.bool_)[index], f"{shown} says so"


def is_status(table: Table, column: str) -> bool:
    """Whether a column that no setting names says which claims are open."""
    name, cells = letters(column), table.frame[column]
    if not holds_plain_values(cells):
        return False
    if any(x.fullmatch(name) for x in (_NAMED_OPEN, _NAMED_CLOSED, _NAMED_RESERVE, _NAMED_CLOSING)):
        with suppress(DataError):
            is_open = open_claims(table, column)[0]
            # A reserve that no claim is without may be the first estimate.
            return not (is_open.all() and _NAMED_RESERVE.fullmatch(name))
    if cells.dtype.is_numeric() or cells.head(1_000).n_unique() > _MOST_WORDS:
        return False
    is_named = bool(_NAMED_STATUS.fullmatch(name))
    words = {_meaning(letters(x), initials=is_named) for x in table.distinct(column)[0] if x}
    return words == {True, False} or (is_named and True in words)


def shown_open(table: Table, column: str) -> Rows:
    """The rows that a status column shows to be open. A word that is not known counts as closed."""
    try:
        return open_claims(table, column)[0]
    except DataError:
        texts, index = table.distinct(column)
        return np.array([bool(_meaning(letters(x), initials=True)) for x in texts])[index]


def _meaning(word: str, *, initials: bool) -> bool | None:
    if _OPEN.fullmatch(word):
        return True
    return False if _CLOSED.fullmatch(word) else _INITIALS.get(word) if initials else None
