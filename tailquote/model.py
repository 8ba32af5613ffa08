"""A version from the registry, which quotes frames."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, TypeVar, cast

import polars as pl

from model_registry.manifest import Manifest
from model_registry.registry import LoadedVersion
from tailquote.errors import ModelWarning, TailquoteError
from tailquote.frames import as_table, with_columns
from tailquote.quoting import notation
from tailquote.quoting.requested import Layer, RequestedFigures
from tailquote.settings import open_registry
from tailquote.tables.quotes import QuotedTable

Frame = TypeVar("Frame")
Figure = float | str


@dataclass(frozen=True)
class Model:
    """One version. It stays that version when an alias moves."""

    name: str
    version: int
    _loaded: LoadedVersion = field(repr=False, compare=False)

    @property
    def manifest(self) -> Manifest:
        """Its factors, training record, held-out scores and warnings."""
        return self._loaded.bundle.manifest

    def quote(
        self,
        risks: Frame,
        *,
        quantiles: Figure | Iterable[Figure] = (),
        tvar: Figure | Iterable[Figure] = (),
        cdf: Figure | Iterable[Figure] = (),
        layers: Layer | str | Iterable[Layer | str] = (),
        given_above: Figure | None = None,
        deductible: Figure | None = None,
        policy_limit: Figure | None = None,
        inflation: float | None = None,
        unknown_levels: Literal["error", "pool"] = "error",
    ) -> Frame:
        """The pandas or polars frame, with the columns that `tailquote score` adds."""
        if unknown_levels not in ("error", "pool"):
            raise TailquoteError(f"unknown_levels is 'error' or 'pool', not {unknown_levels!r}.")
        if isinstance(inflation, str):
            raise TailquoteError(f"inflation is a number such as 1.05, not {inflation!r}.")
        asked = RequestedFigures(
            quantiles=notation.parse_levels("quantiles", _texts(quantiles)),
            tvar=notation.parse_levels("tvar", _texts(tvar)),
            cdf=notation.parse_amounts("cdf", _texts(cdf)),
            layers=notation.parse_layers("layers", _texts(layers)),
            given_above=notation.parse_threshold(_text(given_above)),
            terms=notation.parse_policy(_text(deductible), _text(policy_limit), inflation),
        )
        quoted = QuotedTable(self._loaded, as_table(risks), asked, unknown_levels)
        added = pl.concat([quoted.no_rows, *(chunk[quoted.columns] for chunk in quoted)])
        for code, rows in sorted(quoted.rows_by_warning.items()):
            message = f"{code} in {rows:,} of the rows; see the column {quoted.columns[-1]!r}."
            warnings.warn(message, ModelWarning, stacklevel=2)
        return cast(Frame, with_columns(risks, added))


def load(reference: str) -> Model:
    """The version that `name`, `name@3` or `name@alias` names now. It needs no PyTorch."""
    with open_registry(create=False) as registry:
        loaded = registry.load(reference)
    return Model(loaded.name, loaded.version, loaded)


def _texts(given: object) -> list[str]:
    """As they would be typed on the command line, whose checks then apply."""
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [text for text in map(_text, many) if text is not None]


def _text(given: object) -> str | None:
    if isinstance(given, Layer):
        return f"{given.limit} xs {given.attachment}"
    return None if given is None else str(given)
