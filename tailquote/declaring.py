"""How terms are declared once, for HTTP, the command line and Python.

A declaration is a pydantic model. JSON is checked against it as it stands. The commands and Python
go through `stated`, which takes each term under one flat name, and also as text: "50k".
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, is_dataclass
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, ValidationError, ValidationInfo
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

from riskdata.notation import doubts, number
from riskdata.text import show
from tailquote.errors import TailquoteError
from tailquote.messages import ARGUMENTS, mention

Shape = TypeVar("Shape", bound=BaseModel)
_FLAT_SECTIONS = ("columns", "loading")
_CAUSES = {"bool_type": "It is True or False", "model_type": "Give it as text, or as a dictionary"}


class StrictInput(BaseModel):
    model_config = ConfigDict(
        strict=True, extra="forbid", allow_inf_nan=False, frozen=True, use_attribute_docstrings=True
    )


@dataclass(frozen=True)
class Written:
    """How a term is read from text. It stands last in the term's `Annotated`."""

    read: Callable[[str], object]
    """A function from text to the value. For other text, a `ValueError` says how to write it."""
    example: str
    is_money: bool = False
    has_commas: bool = False
    """Whether commas part the items of a list."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        inner = handler(source)
        typed = core_schema.with_info_before_validator_function(self._from_text, inner)
        return core_schema.json_or_python_schema(inner, typed)

    def _from_text(self, given: object, info: ValidationInfo) -> object:
        if not isinstance(given, str):
            return self.read("unlimited") if given == math.inf else given
        if self.is_money and info.context is not None:
            info.context.extend(doubts(given))
        return self.read(given)


@dataclass(frozen=True, eq=False)
class Term:
    """A term under its flat name, and its `path` in the declaration."""

    name: str
    path: tuple[str, ...]
    field: FieldInfo

    @property
    def written(self) -> Written | None:
        parts = (*self.field.metadata, *parts_of(self.field.annotation))
        return next((each for each in parts if isinstance(each, Written)), None)

    @property
    def is_list(self) -> bool:
        return get_origin(self.field.annotation) is list


@cache
def terms_of(shape: type[BaseModel]) -> tuple[Term, ...]:
    """The terms of a declaration. One that may be a value or a column is there twice."""
    terms = []
    for name, field in shape.model_fields.items():
        inner: Any = next(
            (x for x in parts_of(field.annotation) if hasattr(x, "model_fields")), None
        )
        if name in _FLAT_SECTIONS:
            terms += [Term(own, (name, own), each) for own, each in inner.model_fields.items()]
            continue
        terms.append(Term(ARGUMENTS.get(name, name), (name,), field))
        if name == "alae":
            treatment = inner.model_fields["treatment"]
            terms.append(Term("alae_treatment", (name, "treatment"), treatment))
    return tuple(terms)


def stated(
    shape: type[Shape],
    given: Mapping[str, object],
    columns: Collection[str] = (),
    section: str = "",
) -> tuple[Shape, list[str]]:
    """The terms among the `given` arguments, and a message for each amount that is in doubt.

    None is unset. A term that may be a column is one if it is in `columns`, or reads as no value.
    """
    tree: dict[str, Any] = {}
    doubted: list[str] = []
    for term in terms_of(shape):
        if (value := given.get(term.name)) is None or term is not _meant(
            shape, term, value, columns
        ):
            continue
        value = _items(term, _plain(value)) if term.is_list else _plain(value)
        if term.path == ("alae",):
            value = _alae(term, value, doubted)
        holder = tree.setdefault(term.path[0], {}) if len(term.path) > 1 else tree
        holder[term.path[-1]] = value
    if "alae" in tree and not ("treatment" in tree["alae"] and len(tree["alae"]) > 1):
        raise TailquoteError(
            f"ALAE needs both {mention('alae', '2200 + 10%')} or the like, and "
            f"{mention('alae_treatment')}: 'included' in the limit, or 'pro_rata' in addition."
        )
    try:
        return shape.model_validate(tree, context=doubted), list(dict.fromkeys(doubted))
    except ValidationError as error:
        place = error.errors()[0]["loc"]
        term = next(x for x in reversed(terms_of(shape)) if place[: len(x.path)] == x.path)
        about = "" if term.written else term.field.description
        raise refusal(section + term.name, error, len(term.path), about or "") from None


def refusal(
    name: str, error: ValidationError, depth: int | None = None, about: str = ""
) -> TailquoteError:
    """A setting's first fault. With a `depth`, the steps of its place beyond that are named."""
    first = error.errors()[0]
    *outer, inner = (depth and first["loc"][depth:]) or ("",)
    # An item of a list is shown whole, unless the fault is in one of its fields.
    place = "".join(f" {x + 1}:" for x in outer if isinstance(x, int))
    place += f" {inner.replace('_', ' ')}" if isinstance(inner, str) and inner else ""
    if first["type"] == "missing":
        return TailquoteError(f"{mention(name)}{place} must be given.")
    cause = first["msg"].removeprefix("Value error, ").replace("Input", "It", 1)
    cause = f"It {cause}" if cause.startswith("should") else _CAUSES.get(first["type"], cause)
    if first["type"] == "less_than_equal" and first["ctx"]["le"] <= 5 and not place:
        cause += ". For a percentage, write the % sign"
    return TailquoteError(
        f"{mention(name)}{place} can't be {show(first['input'])}. {cause}. {about}".strip()
    )


def _meant(shape: type[BaseModel], term: Term, given: object, columns: Collection[str]) -> Term:
    """The term itself or, of two with its name, the one that `given` is for."""
    namesakes = sorted(
        (x for x in terms_of(shape) if x.name == term.name), key=lambda x: len(x.path)
    )
    as_value, as_column = namesakes[0], namesakes[-1]
    if isinstance(given, str) and as_value.written and number(given) is None:
        try:
            as_value.written.read(given)
        except ValueError:
            return as_column
    return as_column if isinstance(given, str) and given in columns else as_value


def _alae(term: Term, given: object, doubted: list[str]) -> object:
    """The cost of ALAE as fields, which the treatment then joins."""
    if not isinstance(given, str):
        return given if isinstance(given, dict) else {"fixed": given}
    assert term.written
    doubted += doubts(given)
    try:
        return term.written.read(given)
    except ValueError as error:
        raise TailquoteError(f"{mention('alae')} can't be {show(given)}. {error}.") from None


def _items(term: Term, given: object) -> list[object]:
    """A list, from one value or several."""
    items: list[object] = []
    has_fields = any(hasattr(x, "model_fields") for x in parts_of(term.field.annotation))
    for each in given if isinstance(given, list if has_fields else list | dict) else [given]:
        if isinstance(each, str) and term.written and term.written.has_commas:
            items += filter(None, map(str.strip, each.split(",")))
        elif each is not None:
            items.append(each)
    return items


def _plain(given: Any) -> object:
    """NumPy's values, other numbers, a `Layer` and any collection, as JSON would hold them."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, str | int | BaseModel):
        return given
    if isinstance(given, Real | Decimal):
        return float(given)
    if is_dataclass(given) or isinstance(given, Mapping):
        fields = given if isinstance(given, Mapping) else vars(given)
        return {name: _plain(value) for name, value in fields.items()}
    return list(map(_plain, given)) if isinstance(given, Iterable) else given


def parts_of(annotation: object) -> Iterator[object]:
    """An annotation, and all that it is made of."""
    yield annotation
    for part in get_args(annotation):
        yield from parts_of(part)
