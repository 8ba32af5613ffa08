"""A version from the registry, which quotes frames."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar, cast

import polars as pl

from model_registry.manifest import Manifest
from model_registry.registry import LoadedVersion
from tailquote.errors import ModelWarning, TailquoteError
from tailquote.frames import as_table, with_columns
from tailquote.quoting import notation
from tailquote.quoting.requested import Layer
from tailquote.settings import open_registry
from tailquote.tables.quotes import QuotedTable

Frame = TypeVar("Frame")
Figure = float | str


@dataclass(frozen=True)
class Model:
    """One published version of a model. It stays that version when an alias moves.

    Get one from `tailquote.load`, `tailquote.train` or `tailquote.define`.

    Attributes:
        name: The model's name in the registry.
        version: Its number under that name, from 1.
        manifest: Its factors, training record, held-out scores and warnings.

    Example:
        >>> model = tailquote.load("bi@2")
        >>> model.name, model.version
        ('bi', 2)
        >>> [factor.name for factor in model.manifest.feature_schema.features]
        ['region', 'age']
    """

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
        ilf: Figure | Iterable[Figure] = (),
        basic_limit: Figure | None = None,
        given_above: Figure | None = None,
        deductible: Figure | None = None,
        policy_limit: Figure | None = None,
        inflation: float | None = None,
        alae: Figure | None = None,
        alae_treatment: Literal["included", "pro_rata"] | None = None,
        unknown_levels: Literal["error", "pool"] = "error",
        project_trend: bool = False,
    ) -> Frame:
        """Price each row of a frame, as `tailquote score` does for a file.

        Figures are for one claim or, from a frequency model, for one unit of exposure. A level
        or an amount is a number, or text such as "99.5%" or "1.5m". `quantiles`, `tvar`, `cdf`,
        `layers` and `ilf` each take one value or several.

        Args:
            risks: A pandas or polars frame with a column for each rating factor. Other columns
                are kept as they are.
            quantiles: Levels, strictly between 0 and 1, at which to give the quantile.
            tvar: Levels at which to give the mean of the worst `1 - level` share of claims.
            cdf: Amounts at which to give the probability that a claim is no larger.
            layers: Excess-of-loss layers, each a `Layer` or text such as "200k xs 50k". They
                apply to what is paid after the deductible and the policy limit.
            ilf: Limits at which to give the increased limit factor, and the limited mean.
            basic_limit: The limit whose factor is 1. `ilf` needs it.
            given_above: Price only the claims above this amount, before inflation.
            deductible: Taken from each inflated claim. Claims left with nothing still count.
                For a model with a sum insured, it may be a percentage of that, such as "2%".
            policy_limit: The most that is paid on a claim, after the deductible.
            inflation: A factor on each claim, such as 1.05 for 5%. It applies first.
            alae: Expenses on each claim that pays something: an amount, a share of the indemnity
                such as "10%", or both, as "2200 + 10%". They are in every figure.
            alae_treatment: "included" if layers and ILF limits apply to indemnity and ALAE
                together; "pro_rata" if they pay their part of it in addition. `alae` needs it.
            unknown_levels: For a level that training never saw, "error" refuses the frame, and
                "pool" prices the row with a warning.
            project_trend: Whether a date past the training data follows the model's trend. If
                not, it is priced at the edge of the data. Either way the row has a warning.

        Returns:
            A copy of `risks`, of the same library and with the same index. It gains `mean`, the
            columns for each figure asked for, and `warnings`. An infinite figure is missing.

        Raises:
            TailquoteError: If a row can't be priced or an argument is wrong. No row is priced.

        Warns:
            ModelWarning: Once for each kind of warning that any row has, training's included.

        Example:
            >>> risks = pd.DataFrame({"region": ["north", "south"], "age": [30, 40]})
            >>> quoted = tailquote.load("bi").quote(risks, quantiles=0.995, layers="200k xs 50k")
            >>> quoted[["mean", "quantile_0.995", "layer_200000_xs_50000_expected_loss"]].shape
            (2, 3)
        """
        if unknown_levels not in ("error", "pool"):
            raise TailquoteError(f"unknown_levels is 'error' or 'pool', not {unknown_levels!r}.")
        if not isinstance(project_trend, bool):
            raise TailquoteError(f"project_trend is True or False, not {project_trend!r}.")
        if isinstance(inflation, str):
            raise TailquoteError(f"inflation is a number such as 1.05, not {inflation!r}.")
        amounts, covers, limits = as_texts(cdf), as_texts(layers), as_texts(ilf)
        basis = notation.parse_basis(
            as_text(given_above),
            as_text(deductible),
            as_text(policy_limit),
            inflation,
            amounts + covers + limits + as_texts(basic_limit),
            as_text(alae),
            alae_treatment,
        )
        asked = replace(
            notation.with_ilfs(basis, limits, as_text(basic_limit)),
            quantiles=notation.parse_levels("quantiles", as_texts(quantiles)),
            tvar=notation.parse_levels("tvar", as_texts(tvar)),
            cdf=notation.parse_amounts("cdf", amounts),
            layers=notation.parse_layers("layers", covers),
        )
        quoted = QuotedTable(self._loaded, as_table(risks), asked, unknown_levels, project_trend)
        added = pl.concat([quoted.no_rows, *(chunk[quoted.columns] for chunk in quoted)])
        for message in quoted.tally.in_words(f"see the column {quoted.columns[-1]!r}"):
            warnings.warn(message, ModelWarning, stacklevel=2)
        return cast(Frame, with_columns(risks, added))


def load(reference: str) -> Model:
    """Load a version from the registry. This needs no PyTorch.

    The registry is the command line's: `TAILQUOTE_DATABASE_URL`, or else a file in
    `TAILQUOTE_HOME`, which is `~/.tailquote` by default.

    Args:
        reference: "NAME" for the champion, "NAME@3" for a version, or "NAME@ALIAS".

    Returns:
        The version that the reference names now.

    Raises:
        TailquoteError: If there is no such version, it is damaged, or the database is down.

    Example:
        >>> tailquote.load("bi@champion")
        Model(name='bi', version=1)
    """
    with open_registry(create=False) as registry:
        loaded = registry.load(reference)
    return Model(loaded.name, loaded.version, loaded)


def as_texts(given: object) -> list[str]:
    """Write one value or several as command-line text, so that the same parsers check them."""
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [text for text in map(as_text, many) if text is not None]


def as_text(given: object) -> str | None:
    if isinstance(given, Layer):
        return f"{as_text(given.limit)} xs {as_text(given.attachment)}"
    if isinstance(given, float) and notation.doubtful_amounts([str(given)]):
        return f"{given}0"  # A number is never in doubt, as the text "12.345" is.
    return None if given is None else str(given)
