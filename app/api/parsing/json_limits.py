"""Refuse JSON that would take far more memory parsed than it does as text.

`{},` is 3 bytes on the wire, but an object in the parser and another in Python, and each unknown
field becomes an error. So the punctuation is counted first, which builds no object for any value.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.api.errors.problem import Fault, ProblemError
from app.api.limits import MAX_CONTAINERS, MAX_DEPTH, MAX_FIELDS, MAX_ITEMS

_QUOTE, OBJECT, LIST, CLOSE, COMMA = b'"{[],'
_MARKS = bytes(code if code in b'"{[],' else CLOSE * (code == ord("}")) for code in range(256))
# Methods of `bytes` hold the GIL, so none is given more than this.
_BLOCK_BYTES = 2**18


@dataclass(frozen=True, eq=False)
class Outline:
    """The brackets and commas of a JSON text. Every closing bracket is written `]`."""

    offsets: NDArray[np.int32]
    marks: NDArray[np.uint8]
    depths: NDArray[np.int32]
    """The number of containers that are open after each mark."""


def check_json_size(text: bytes, most_values: int) -> Outline:
    """Refuse JSON that is too deep or has too many values, before it is parsed.

    Text that is not JSON may pass: the parser then says what is wrong with it.
    An empty object or list is counted as if it held one value.
    """
    blocks = [(np.empty(0, np.int32), np.empty(0, np.uint8))]
    containers = commas = held = 0
    for offsets, marks in _punctuation(text):
        containers += int(np.count_nonzero((marks == OBJECT) | (marks == LIST)))
        commas += int(np.count_nonzero(marks == COMMA))
        if held < most_values + MAX_CONTAINERS:
            blocks.append((offsets, marks))
            held += len(marks)
    values = containers + commas
    check_count(containers, MAX_CONTAINERS, "objects and lists")
    check_count(values, most_values, "values")

    # Anything beyond this many marks follows a bracket that closes nothing.
    offsets, marks = (
        np.concatenate(each)[: values + containers] for each in zip(*blocks, strict=True)
    )
    steps = ((marks == OBJECT) | (marks == LIST)).astype(np.int8) - (marks == CLOSE)
    depths = steps.cumsum(dtype=np.int32)
    check_count(depths.max(initial=0), MAX_DEPTH, "levels of nesting")

    # Sorted by depth, each container's commas follow its opening bracket with nothing between.
    kept = marks != CLOSE
    grouped = marks[kept][depths[kept].astype(np.int8).argsort(kind="stable")]
    starts = np.flatnonzero(grouped != COMMA)
    sizes, is_object = np.diff(starts, append=len(grouped)), grouped[starts] == OBJECT
    check_count(sizes[is_object].max(initial=0), MAX_FIELDS, "fields in one object")
    check_count(sizes[~is_object].max(initial=0), MAX_ITEMS, "items in one list")
    return Outline(offsets, marks, depths)


def _punctuation(text: bytes) -> Iterator[tuple[NDArray[np.int32], NDArray[np.uint8]]]:
    """The brackets and commas that are outside strings, with their offsets, block by block."""
    start, is_in_string = 0, False
    while block := text[start : start + _BLOCK_BYTES]:
        if b"\\" in block:
            block = block.replace(b"\\\\", b"__").replace(b'\\"', b"__")
        codes = np.frombuffer(block.translate(_MARKS), np.uint8)
        offsets = np.flatnonzero(codes != 0)
        quotes = codes[offsets] == _QUOTE
        offsets = offsets[~((np.logical_xor.accumulate(quotes) ^ is_in_string) | quotes)]
        yield (offsets + start).astype(np.int32), codes[offsets]
        is_in_string ^= bool(np.count_nonzero(quotes) % 2)
        # A backslash at the end escapes the first byte of the next block.
        start += len(block) + block.endswith(b"\\")


def check_count(count: int, most: int, what: str) -> None:
    if count > most:
        allowed = f"at most {most:,} {what}"
        message = f"It has {count:,} {what}, and may have {allowed}."
        fault = Fault(field="body", value=int(count), message=message, allowed=allowed)
        raise ProblemError.invalid("body_too_complex", [fault])
