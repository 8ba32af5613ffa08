"""Compare the output that a page shows with what was printed.

A page shows only part of it, and rounds it. A fitted figure also moves a little from one release
or processor to the next. So lines and fields may be left out, and a number need only be near.
"""

import json
import math
import re

_TOLERANCE = 0.15
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")


def is_shown(example, printed):
    if example.language == "json":
        return _is_part(json.loads(example.text), json.loads(printed))
    lines = iter(printed.splitlines())
    shown = [line for line in example.text.splitlines() if line.strip(" .─")]
    return all(any(_is_like(line, each) for each in lines) for line in shown)


def _is_part(shown, whole):
    if isinstance(shown, dict):
        return all(key in whole and _is_part(value, whole[key]) for key, value in shown.items())
    if isinstance(shown, list):
        return len(shown) == len(whole) and all(map(_is_part, shown, whole))
    if isinstance(shown, str):
        return _is_like(shown, whole)
    if type(shown) in (int, float) and type(whole) in (int, float):
        return math.isclose(shown, whole, rel_tol=_TOLERANCE)
    return shown == whole


def _is_like(shown, line):
    """`...` in a line stands for any text."""
    parts = _NUMBER.split(" ".join(shown.split()))
    words = [re.escape(part).replace(re.escape("..."), ".*?") for part in parts[::2]]
    found = re.fullmatch(_NUMBER.pattern.join(words), " ".join(line.split()))
    return bool(found) and all(
        _is_part(float(ours.replace(",", "")), float(theirs.replace(",", "")))
        for ours, theirs in zip(parts[1::2], found.groups(), strict=True)
    )
