"""Flags that come in groups: the fields of a dataclass, or the terms of a declaration."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from pkgutil import resolve_name
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from tailquote.declaring import Term, parts_of, terms_of
from tailquote.messages import as_flag

_OTHER_SPELLINGS = {
    "quantiles": ["--quantile"],
    "layers": ["--layers"],
    "threshold": ["--truncation"],
}
_TEXTS = {
    "as_at": "DATE",
    "columns": "COLUMN",
    "frequency_model": "REF",
    "index": "5%|FILE",
    "development": "FILE|1.2",
}


@dataclass(frozen=True)
class FlagsOf:
    """A mark on a command's parameter that is a dictionary of terms, each with its own flag."""

    declaration: str
    """The module and the class, which are imported only if the flags are needed."""
    without: Collection[str] = ()
    overrides: bool = False
    """Whether these are a config's settings, which a flag that is not given leaves as they are."""

    def flags(self) -> Iterator[Parameter]:
        declared = terms_of(resolve_name(self.declaration))
        terms = [each for each in declared if each.name not in self.without]
        for name in dict.fromkeys(each.name for each in terms):
            namesakes = sorted((x for x in terms if x.name == name), key=lambda x: len(x.path))
            yield _setting_flag(namesakes[0]) if self.overrides else _flag(namesakes)


def with_flag_groups(command: Callable[..., None], *, is_run: bool = True) -> Callable[..., None]:
    """The command as Typer sees it, with a flag for each member of a group that it takes whole."""
    groups: dict[str, tuple[Callable[..., object], list[Parameter]]] = {}
    flags = []
    for each in signature(command).parameters.values():
        if is_dataclass(group := each.annotation) and callable(group):
            groups[each.name] = group, list(signature(group).parameters.values())
        elif isinstance(terms := get_args(group)[-1] if get_args(group) else None, FlagsOf):
            groups[each.name] = _given, list(terms.flags() if is_run else ())
        flags += groups[each.name][1] if each.name in groups else [each]

    @wraps(command)
    def run(**given: Any) -> None:
        grouped = {
            name: build(**{flag.name: given.pop(flag.name) for flag in own})
            for name, (build, own) in groups.items()
        }
        command(**given, **grouped)

    run.__signature__ = Signature([x.replace(kind=x.KEYWORD_ONLY) for x in flags])  # type: ignore[attr-defined]
    run.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return run


def _given(**flags: object) -> dict[str, object]:
    return {name: value for name, value in flags.items() if value is not None}


def _flag(namesakes: list[Term]) -> Parameter:
    """The flag for a term, which may be a value or else a column."""
    term, field = namesakes[0], namesakes[0].field
    plain = (
        x for x in parts_of(field.annotation) if x in (bool, int, float) or get_origin(x) is Literal
    )
    kind: Any = str if term.written else next(plain, str)
    default = None if field.default_factory or field.is_required() else field.default
    if field.is_required() and term.path[0] != "alae":
        default = Parameter.empty
    elif term.written:  # A section that has any flag set is itself given, so it has no defaults.
        listed = default if isinstance(default, list) else [default]
        default = ",".join(map(str, listed)) if default and len(term.path) == 1 else None
    is_repeated = term.is_list and not isinstance(default, str)
    examples = [
        x.written.example if x.written else _TEXTS.get(x.path[0], "TEXT") for x in namesakes
    ]
    option = typer.Option(
        *([] if kind is bool else [as_flag(term.name), *_OTHER_SPELLINGS.get(term.name, ())]),
        metavar="|".join(examples) if kind is str else None,
        help=" ".join((field.description or "").split()) + " Repeat for more." * is_repeated,
    )
    kind = list[kind] if is_repeated else kind
    annotation: Any = Annotated[kind | None if default is None else kind, option]
    return Parameter(term.name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _setting_flag(term: Term) -> Parameter:
    """The flag for one of a config's settings. Its text is read by the config's own rules."""
    parts = list(parts_of(term.field.annotation))
    kind: Any = next((each for each in (str, bool, int, float) if each in parts), str)
    is_column = any(getattr(each, "holds", None) for each in term.field.metadata)
    option = typer.Option(
        metavar="COLUMN" if is_column else "AMOUNT" if kind is float else _TEXTS.get(term.name),
        parser=str if kind is float else None,
        help=term.field.description,
    )
    annotation: Any = Annotated[(list[str] if ... in parts else kind) | None, option]
    return Parameter(term.name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
