"""Find where a large text stops being JSON, without giving the parser all of it at once.

The text is cut at commas. Each stretch is parsed between stand-ins for the objects and lists that
are open at its two ends, so the parser meets it in the same state as it would in the whole.
"""

import re
from itertools import pairwise

import numpy as np
from pydantic_core import from_json

from app.api.errors.field_errors import malformed_json
from app.api.parsing.json_limits import COMMA, LIST, OBJECT, Outline
from lossdist.cancellation import checkpoint

_COMMAS_AT_ONCE = 4096
_PLACED = re.compile(r"(.*) at line (\d+) column (\d+)")
_OPENING = {OBJECT: b'{"":', LIST: b"["}
_LAST_ITEM = {OBJECT: b'"":0', LIST: b"0"}
_CLOSING = {OBJECT: b"}", LIST: b"]"}


def check_syntax(text: bytes, outline: Outline) -> None:
    """Refuse malformed text in the words, and at the place, that parsing it whole would give."""
    offsets, marks, depths = outline.offsets, outline.marks, outline.depths
    commas = np.flatnonzero((marks == COMMA) & (np.minimum.accumulate(depths) > 0))
    cuts = commas[_COMMAS_AT_ONCE::_COMMAS_AT_ONCE]
    brackets = np.flatnonzero((marks == OBJECT) | (marks == LIST))
    open_at: list[list[int]] = [[] for _ in cuts]
    for depth in range(1, depths[cuts].max(initial=0) + 1):
        own, inside = brackets[depths[brackets] == depth], np.flatnonzero(depths[cuts] >= depth)
        for cut, bracket in zip(inside, own[np.searchsorted(own, cuts[inside]) - 1], strict=True):
            open_at[cut].append(marks.item(bracket))

    ends = [(0, []), *zip((offsets[cuts] + 1).tolist(), open_at, strict=True), (len(text), [])]
    for (start, before), (end, after) in pairwise(ends):
        checkpoint()
        head = b"".join(map(_OPENING.__getitem__, before)) + b"0," if before else b""
        tail = _LAST_ITEM[after[-1]] + bytes(_CLOSING[x][0] for x in after[::-1]) if after else b""
        try:
            from_json(head + text[start:end] + tail)
        except ValueError as error:
            raise malformed_json(_placed_in_whole(str(error), text, start, len(head))) from None


def _placed_in_whole(cause: str, text: bytes, start: int, added: int) -> str:
    if not (found := _PLACED.fullmatch(cause)):
        return cause
    line, column = int(found[2]), int(found[3])
    if line == 1:
        column += start - (text.rfind(b"\n", 0, start) + 1) - added
    line += int(np.count_nonzero(np.frombuffer(text, np.uint8, start) == ord("\n")))
    return f"{found[1]} at line {line} column {column}"
