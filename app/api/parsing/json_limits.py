"""Refuse JSON that would take far more memory parsed than it does as text.

`{},` is 3 bytes on the wire, but an object in the parser and another in Python, and each unknown
field becomes an error. So the punctuation is counted first, which builds no object for any value.
"""

import numpy as np

from app.api.errors.problem import Fault, ProblemError
from app.api.limits import MAX_CONTAINERS, MAX_DEPTH, MAX_FIELDS, MAX_ITEMS

_NOT_PUNCTUATION = bytes(set(range(256)) - set(b'"{}[],'))
_ONE_CLOSING_BRACKET = bytes.maketrans(b"}", b"]")
_QUOTE, _OBJECT, _LIST, _CLOSE, _COMMA = b'"{[],'


def check_json_size(text: bytes, most_values: int) -> None:
    """Refuse JSON that is too deep or has too many values, before it is parsed.

    Text that is not JSON may pass: the parser then says what is wrong with it.


    An empty object or list is counted as if it held one value.
    """
    punctuation = _punctuation(text)
    containers = punctuation.count(b"{") + punctuation.count(b"[")
    values = containers + punctuation.count(b",")
    # Checked first, since these two bound the size of the arrays below.
    _check(containers, MAX_CONTAINERS, "objects and lists")
    _check(values, most_values, "values")

    # Anything beyond this many marks follows a bracket that closes nothing.
    marks = np.frombuffer(punctuation[: values + containers], np.uint8)
    steps = ((marks == _OBJECT) | (marks == _LIST)).astype(np.int8) - (marks == _CLOSE)
    depths = steps.cumsum(dtype=np.int32)
    _check(depths.max(initial=0), MAX_DEPTH, "levels of nesting")

    # Sorted by depth, each container's commas follow its opening bracket with nothing between.
    kept = marks != _CLOSE
    grouped = marks[kept][depths[kept].astype(np.int8).argsort(kind="stable")]
    starts = np.flatnonzero(grouped != _COMMA)
    sizes, is_object = np.diff(starts, append=len(grouped)), grouped[starts] == _OBJECT
    _check(sizes[is_object].max(initial=0), MAX_FIELDS, "fields in one object")
    _check(sizes[~is_object].max(initial=0), MAX_ITEMS, "items in one list")


def _punctuation(text: bytes) -> bytes:
    """The brackets and commas that are outside strings."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(text.translate(_ONE_CLOSING_BRACKET, _NOT_PUNCTUATION), np.uint8)
    quotes = marks == _QUOTE
    return bytes(marks[~(np.logical_xor.accumulate(quotes) | quotes)].data)


def _check(count: int, most: int, what: str) -> None:
    if count > most:
        allowed = f"at most {most:,} {what}"
        message = f"It has {count:,} {what}, and may have {allowed}."
        fault = Fault(field="body", value=int(count), message=message, allowed=allowed)
        raise ProblemError.invalid("body_too_complex", [fault])
