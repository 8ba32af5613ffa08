"""Say which field of a request is wrong, what it held and what it may hold."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from itertools import islice
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from app.api.errors.problem import Fault, ProblemError
from lossdist.arrays import IntArray
from model_registry.errors import InvalidReferenceError, UnknownReferenceError
from riskdata.errors import MAX_FAULTS, RiskError

JsonSchema = dict[str, Any]

_LONGEST_ECHO = 200
_TYPES = {
    "number": "a finite number",
    "integer": "a whole number",
    "boolean": "true or false",
    "string": "text",
    "array": "a list",
    "object": "a JSON object",
    "null": "null",
    None: "text, a finite number, true, false or null",
}
_BOUNDS = {
    "minimum": "of {:g} or more",
    "maximum": "of at most {:,}",
    "exclusiveMinimum": "above {:g}",
    "exclusiveMaximum": "below {:,}",
    "minItems": "with at least {:,} item",
    "maxItems": "with at most {:,} items",
    "maxLength": "of at most {:,} characters",
}


def invalid_body(error: ValidationError, shape: type[BaseModel]) -> ProblemError:
    details = error.errors(include_url=False)
    if details[0]["type"] == "json_invalid":
        return malformed_json(details[0]["ctx"]["error"])
    faults = [_body_fault(each, shape) for each in details[:MAX_FAULTS]]
    return ProblemError.invalid("invalid_request", faults)


def malformed_json(cause: str) -> ProblemError:
    return ProblemError(400, "malformed_json", f"The body is not JSON in UTF-8: {cause}.")


def invalid_risks(error: RiskError, *, batch: bool, within: str | None = None) -> ProblemError:
    """The 422 for bad risks. `within` is the field for an item's factors, if it has others."""
    inner = [within] if within else []
    faults = [
        Fault(
            field=_path(
                ("risks", each.row, *inner, each.factor) if batch else ("risk", each.factor)
            ),
            value=_echo(each.value),
            message=each.message,
            allowed=each.allowed,
        )
        for each in error.problems
    ]
    return ProblemError.invalid("invalid_risk", faults)


@contextmanager
def naming_rows(row_numbers: IntArray) -> Iterator[None]:
    """Refuse a file's bad risks by their rows."""
    try:
        yield
    except RiskError as error:
        raise _invalid_rows(error, row_numbers) from None


def _invalid_rows(error: RiskError, row_numbers: IntArray) -> ProblemError:
    faults = [
        Fault(
            field="file",
            value=_echo(each.value),
            message=each.message,
            allowed=each.allowed,
            row=row_numbers.item(each.row),
            column=each.factor,
        )
        for each in error.problems
    ]
    return ProblemError(422, "invalid_risk", str(error), faults)


def bad_reference(error: InvalidReferenceError | UnknownReferenceError, field: str) -> ProblemError:
    message = str(error)
    value = error.value[:_LONGEST_ECHO] if isinstance(error.value, str) else error.value
    if isinstance(error, InvalidReferenceError) and field == "ref":
        field = error.field
    fault = Fault(field=field, value=value, message=message, allowed=error.allowed)
    if isinstance(error, UnknownReferenceError):
        return ProblemError(404, "unknown_model", message, [fault])
    return ProblemError(422, "invalid_reference", message, [fault])


def _body_fault(details: ErrorDetails, shape: type[BaseModel]) -> Fault:
    location, value = details["loc"], _echo(details["input"])
    schema = _schema_of(shape)
    if details["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        fields = list(_schema_at(schema, location[:-1])["properties"])
        allowed = f"the fields {', '.join(fields)}"
        close = get_close_matches(_shortened(str(location[-1])), fields, n=1)
        guess = f" Did you mean '{close[0]}'?" if close else ""
        message = f"There is no such field.{guess} Use {allowed}."
    else:
        allowed = _in_words(_schema_at(schema, location))
        if details["type"] == "missing":
            message, value = f"This field is required. It must be {allowed}.", None
        elif details["type"] == "value_error":
            message = f"{str(details['ctx']['error']).capitalize()}."
        elif details["type"] == "too_long":
            message = f"It has too many items. It must be {allowed}; send the rest separately."
        else:
            sent = _start_of(details["input"])
            message = f"It must be {allowed}; got {sent}."
    return Fault(field=_path(location), value=value, message=message, allowed=allowed)


@cache
def _schema_of(shape: type[BaseModel]) -> JsonSchema:
    """The published schema. Errors read what is allowed from it, so the two can't disagree."""
    return shape.model_json_schema()


def _schema_at(root: JsonSchema, location: Sequence[int | str]) -> JsonSchema:
    schema = root
    for step in location:
        if isinstance(step, int):
            schema = next(each for each in (schema, *schema.get("anyOf", ())) if "items" in each)
            schema = schema["items"]
        else:
            schema = schema.get("properties", {}).get(step, {})
        # An optional object is described as the object.
        for choice in (schema, *schema.get("anyOf", ())):
            if "$ref" in choice:
                schema = root["$defs"][choice["$ref"].rpartition("/")[2]]
    return schema


def _in_words(schema: JsonSchema) -> str:
    if "anyOf" in schema:
        return ", or ".join(map(_in_words, schema["anyOf"]))
    if "enum" in schema:
        return " or ".join(map(json.dumps, schema["enum"]))
    bounds = [words.format(schema[key]) for key, words in _BOUNDS.items() if key in schema]
    return f"{_TYPES[schema.get('type')]} {' and '.join(bounds)}".strip()


def _path(location: Sequence[int | str]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{_shortened(step)}" for step in location)
    return "".join(steps).removeprefix(".") or "body"


def _echo(value: object) -> object:
    """What was sent, as something short that any JSON parser can read."""
    if isinstance(value, str):
        return _shortened(value)
    if value is None or (isinstance(value, int) and abs(value) < 2**63):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return _start_of(value)


def _start_of(value: object) -> str:
    """The value's first characters as JSON. The rest may be megabytes, and is never written."""
    pieces = json.JSONEncoder(ensure_ascii=False).iterencode(value)
    return _shortened("".join(islice(pieces, _LONGEST_ECHO + 1)))


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_ECHO else text[:_LONGEST_ECHO] + "..."
