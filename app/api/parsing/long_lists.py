"""Parse a body's long lists a piece at a time.

pydantic holds the GIL for the whole of a call, so a thread alone would not free the event loop:
one call on a large treaty stops every other request for a second or more.
"""

import re
import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, TypeVar, get_origin

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    BaseModel,
    FailFast,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    create_model,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from app.api.errors.problem import ProblemError
from app.api.limits import MAX_FIELDS, MAX_VALUES
from app.api.parsing.json_limits import CLOSE, COMMA, LIST, Outline, check_count
from app.api.parsing.json_syntax import check_syntax
from lossdist.cancellation import checkpoint

Shape = TypeVar("Shape", bound=BaseModel)

_PIECE_BYTES = 2**15
_FIELD_NAME = re.compile(rb'\s*"(\w+)"\s*:\s*')
# Stands in a list for the items that were cut out. No caller can know it.
_STAND_IN = secrets.token_hex(16)


class _IrregularError(Exception):
    """The text is malformed, or repeats a field."""


@dataclass(frozen=True)
class _Source:
    text: bytes
    cuts: Mapping[str, list[int]]
    """The offsets of each long list's two brackets, and of some commas between them."""


def parse_in_pieces(text: bytes, outline: Outline, shape: type[Shape]) -> Shape:
    """The result of `shape.model_validate_json(text)`, or its faults.

    No valid request has many values in one item or outside its lists, so that is refused unparsed.
    """
    try:
        return _parse(text, outline, shape, dict(_long_lists(text, outline, shape)))
    except (ValidationError, ProblemError, _IrregularError) as error:
        check_syntax(text, outline)  # Whatever else is wrong, this comes first.
        if not isinstance(error, _IrregularError):
            raise
    return _parse(text, outline, shape, {})


def _parse(
    text: bytes, outline: Outline, shape: type[Shape], lists: Mapping[str, NDArray[np.intp]]
) -> Shape:
    values = np.cumsum(outline.marks != CLOSE, dtype=np.int32)
    outside, cuts, kept, start = int(values.max(initial=0)), {}, [], 0
    for name, marks in lists.items():
        outside -= int(values[marks[-1]] - values[marks[0]])
        check_count(np.diff(values[marks]).max(), MAX_VALUES, f"values in one item of `{name}`")
        offsets = outline.offsets[marks]
        is_cut = np.diff(offsets // _PIECE_BYTES, prepend=-1) > 0
        cuts[name] = [*offsets[:-1][is_cut[:-1]].tolist(), offsets.item(-1)]
        kept += [text[start : offsets[0] + 1], f'"{_STAND_IN}"'.encode()]
        start = offsets.item(-1)
    check_count(outside, MAX_VALUES, "values outside one list named `risks`")
    piecewise: type[Shape] = _piecewise(shape, frozenset(cuts)) if cuts else shape
    rest = b"".join([*kept, text[start:]])
    return piecewise.model_validate_json(rest, context=_Source(text, cuts))


def _long_lists(
    text: bytes, outline: Outline, shape: type[BaseModel]
) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Each long list's name, and which of the outline's marks are its own brackets and commas."""
    offsets, marks, depths = outline.offsets, outline.marks, outline.depths
    unseen = {
        name for name, field in shape.model_fields.items() if get_origin(field.annotation) is list
    }
    # A field has at most two marks at this depth. Any more follow the end of the body's object.
    for before, last in pairwise(np.flatnonzero(depths == 1)[: 2 * MAX_FIELDS + 1].tolist()):
        first = before + 1
        if marks[first] != LIST or offsets[last] - offsets[first] <= _PIECE_BYTES:
            continue
        named = _FIELD_NAME.fullmatch(text, offsets.item(before) + 1, offsets.item(first))
        commas = np.flatnonzero((marks[first:last] == COMMA) & (depths[first:last] == 2))
        if named and (name := named[1].decode()) in unseen and len(commas):
            unseen.remove(name)
            yield name, np.concatenate([[first], first + commas, [last]])


@cache
def _piecewise(shape: type[BaseModel], names: frozenset[str]) -> Any:
    """A subclass that fetches these fields' items, so the shape's own validators see them all."""
    fields: dict[str, Any] = {
        name: Annotated[shape.model_fields[name].annotation, PlainValidator(_reader(shape, name))]
        for name in names
    }
    return create_model(shape.__name__, __base__=shape, **fields)


def _reader(shape: type[BaseModel], name: str) -> Callable[[object, ValidationInfo], list[Any]]:
    field: Any = shape.model_fields[name]
    piece_type: Any = Annotated[field.annotation, FailFast()]
    whole_type: Any = Annotated[list[Any], *field.metadata, FailFast()]
    pieces, whole = TypeAdapter(piece_type, config=shape.model_config), TypeAdapter(whole_type)

    def read(given: object, info: ValidationInfo) -> list[Any]:
        source, items = info.context, list[Any]()
        if given != [_STAND_IN] or not isinstance(source, _Source):
            raise _IrregularError
        cuts = source.cuts[name]
        for start, end in pairwise(cuts):
            checkpoint()
            try:
                piece = pieces.validate_json(b"[%s]" % source.text[start + 1 : end])
            except ValidationError as error:
                faults = error.errors()
                if faults[0]["type"] == "json_invalid":
                    raise _IrregularError from None
                for fault in faults:
                    fault["loc"] = (len(items) + int(fault["loc"][0]), *fault["loc"][1:])
                raise _error_of(faults) from None
            if not piece:  # A comma with no item beside it.
                raise _IrregularError
            items += piece
        try:
            return list(whole.validate_python(items))
        except ValidationError as error:
            faults = error.errors()
            for fault in faults:
                fault["input"] = source.text[cuts[0] : cuts[0] + 1000].decode(errors="replace")
            raise _error_of(faults) from None

    return read


def _error_of(faults: list[ErrorDetails]) -> ValidationError:
    details = [
        InitErrorDetails(
            type=PydanticCustomError(each["type"], each["msg"], each.get("ctx")),
            loc=each["loc"],
            input=each["input"],
        )
        for each in faults
    ]
    return ValidationError.from_exception_data("list", details)
