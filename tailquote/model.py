"""A version from the registry, and what can be asked of it."""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any, Literal, TypeVar, Unpack, overload

import polars as pl

from lossdist.arrays import FloatArray
from lossdist.description import Parameters
from model_registry.bundle import EFFECTS_FILE
from model_registry.effects import Effects
from model_registry.manifest import Manifest
from model_registry.predictor import Predictor
from model_registry.registry import LoadedVersion
from riskdata.encoding.encoder import Encoded
from riskdata.table import Table
from tailquote.arguments import (
    Encoding,
    Figure,
    Reading,
    Terms,
    check_names,
    check_switches,
    check_text,
    read_options,
    whole_number,
)
from tailquote.display import DisplayedExplanation
from tailquote.errors import TailquoteError
from tailquote.frames import is_one_risk, like, risks_from, with_columns
from tailquote.messages import mention, spelled
from tailquote.python_calls import for_python, warn
from tailquote.quoting.explain.explanation import explain
from tailquote.quoting.frequency_severity import NamedModel
from tailquote.quoting.parameters import described, summaries
from tailquote.quoting.prediction import predict
from tailquote.quoting.pricing import price
from tailquote.quoting.requested import Layer, RequestedFigures, typed_quote
from tailquote.quoting.warnings import QuoteWarning
from tailquote.reports.document import Report
from tailquote.settings import open_registry
from tailquote.tables.long_tables import claim_type_table, effect_table, ilf_table
from tailquote.tables.quotes import QuotedTable, encode_rows, require_no_factors
from tailquote.tables.simulations import MOST_DRAWS, Simulations
from tailquote.tables.tally import WarningTally

Item = TypeVar("Item")


@dataclass(frozen=True)
class Model:
    """One published version of a model. It stays that version when an alias moves.

    Get one from `tailquote.load`, `tailquote.train` or `tailquote.define`.

    Its methods take `risks` as a pandas or polars frame with a column for each rating factor, as
    the path of such a file, or as one risk in a dict. A table comes back in pandas if pandas was
    given, and otherwise in polars.

    Attributes:
        name: The model's name in the registry.
        version: Its number under that name, from 1.
        manifest: Its factors, training record, held-out scores and warnings.

    Example:
        >>> model = tailquote.load("water@1")
        >>> model.name, model.version
        ('water', 1)
        >>> model.example_risk()["listed"]
        'no'
    """

    name: str
    version: int
    _loaded: LoadedVersion = field(repr=False, compare=False)

    @cached_property
    def manifest(self) -> Manifest:
        """The version's factors, training record, held-out scores and warnings."""
        return spelled(self._loaded.bundle.manifest)

    def example_risk(self) -> dict[str, Any]:
        """A typical risk: each number at its median, and each level at its most frequent.

        Returns:
            A value for each rating factor. Change some, and give it to any other method.

        Example:
            >>> model = tailquote.load("water")
            >>> model.quote(model.example_risk() | {"listed": "yes"})["listed"].to_list()
            ['yes']
        """
        return dict(self.manifest.feature_schema.example_risk())

    @for_python()
    def quote(
        self,
        risks: Any = None,
        *,
        quantiles: Figure | Iterable[Figure] = (),
        tvar: Figure | Iterable[Figure] = (),
        cdf: Figure | Iterable[Figure] = (),
        layers: Layer | str | Iterable[Layer | str] = (),
        ilf: Figure | Iterable[Figure] = (),
        basic_limit: Figure | None = None,
        given_above: Figure | None = None,
        deductible: Figure | None = None,
        deductible_share: Figure | None = None,
        policy_limit: Figure | None = None,
        inflation: float | None = None,
        alae: Figure | None = None,
        alae_treatment: Literal["included", "pro_rata"] | None = None,
        unknown_levels: Literal["error", "pool"] = "error",
        project_trend: bool = False,
        frequency: "Model | str | None" = None,
        exposure: Figure | None = None,
        uncertainty: bool = False,
        candidates: bool = False,
        reading: Reading = None,
    ) -> Any:
        """Price each risk, as `tailquote score` does for a file.

        Figures are for one claim or, from a frequency model, for one unit of exposure. A level
        or an amount is a number, or text such as "99.5%" or "1.5m". `quantiles`, `tvar`, `cdf`,
        `layers` and `ilf` each take one value or several.

        Args:
            risks: A frame, a file's path or a dict. Columns that are not factors are kept. A file's
                cells come back as it has them, so a CSV's as text. A model with no factors needs
                no risks.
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
            deductible_share: The same, as a fraction of the sum insured: 0.02.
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
            frequency: A model of claim counts, or its reference. It adds `annual_expected_claims`,
                `annual_expected_loss`, and the same for each layer.
            exposure: The column of each risk's exposure for the annual cost, or one for all. It
                is 1 by default, or the risk's own if that is a factor of the frequency model.
            uncertainty: Whether to give a 90% range for the mean, each quantile, each TVaR and
                each layer's expected loss, in columns that end in `_low` and `_high`. A version
                has ranges if it is an `auto`, or was trained with `bootstrap`.
            candidates: Whether to give ranges, and each layer's cost under each of `auto`'s
                candidates.
            reading: Settles a file that is ambiguous, such as `{"decimal": ","}` (docs/data.md).

        Returns:
            A copy of `risks`, of the same library and with the same index. It gains `mean`, the
            columns for each figure asked for, and `warnings`. An infinite figure is missing.

        Raises:
            TailquoteError: If a row can't be priced or an argument is wrong. No row is priced.

        Warns:
            ModelWarning: Once for each kind of warning that any row has, training's included.

        Example:
            >>> model = tailquote.load("water")
            >>> quoted = model.quote("water.csv", quantiles=0.995, layers="200k xs 50k")
            >>> quoted["mean", "quantile_0.995", "layer_200000_xs_50000_expected_loss"].width
            3
        """
        given = dict(locals())
        counter = None if frequency is None else named(as_model(frequency, "frequency"))
        if risks is None:
            require_no_factors(self._predictor)
            risks = {}
        table = _table(risks, reading)
        given["frequency"] = frequency.name if isinstance(frequency, Model) else frequency
        quoted = QuotedTable(named(self), table, given, counter)
        if is_one_risk(risks) or isinstance(risks, str | PathLike):
            whole = like(risks, pl.concat(list(quoted) or [table.frame.hstack(quoted.no_rows)]))
        else:
            added = pl.concat([quoted.no_rows, *(chunk[quoted.columns] for chunk in quoted)])
            whole = with_columns(risks, added)
        warn(quoted.tally.in_words(f"see the column {quoted.columns[-1]!r}"))
        return whole

    @for_python(ilf="limits")
    def ilf(
        self,
        risks: Any = None,
        *,
        limits: Figure | Iterable[Figure],
        basic_limit: Figure,
        **terms: Unpack[Terms],
    ) -> Any:
        """Give a table of increased limit factors for each risk.

        Args:
            risks: A frame, a file's path or a dict. A model with no factors needs none.
            limits: Each a number, or text such as "1m" or "unlimited".
            basic_limit: The limit whose factor is 1.
            **terms: Any of these arguments of `quote`: `given_above`, `deductible`,
                `policy_limit`, `inflation`, `alae`, `alae_treatment`, `unknown_levels`,
                `project_trend` and `reading`.

        Returns:
            A frame with a row for each risk and limit: `row`, which is the risk's position from 0,
            `limit`, `limited_expected_value` and `factor`. An infinite figure is missing.

        Raises:
            TailquoteError: If a risk can't be priced or an argument is wrong.

        Warns:
            ModelWarning: As `quote` does.

        Example:
            >>> curve = tailquote.define("large", curve="pareto", alpha=2, threshold=1000)
            >>> curve.ilf(limits=["2k", "10k"], basic_limit="1k")["factor"].round(2).to_list()
            [1.5, 1.9]
        """
        encoded, asked = self._encoded(risks, terms, Terms, ilf=limits, basic_limit=basic_limit)
        if not asked.count:
            raise TailquoteError(
                f"ILFs need {mention('ilf', '1m')} or the like, and a basic limit."
            )
        quotes = price(self._predictor, encoded, asked)
        _warn_of(quotes.warnings.values())
        return like(risks, ilf_table(quotes.figures, asked))

    @overload
    def parameters(
        self, risks: Mapping[str, Any] | None = ..., *, summary: bool = ..., **how: Unpack[Encoding]
    ) -> Parameters: ...

    @overload
    def parameters(self, risks: Any, *, summary: bool = ..., **how: Unpack[Encoding]) -> Any: ...

    @for_python()
    def parameters(
        self, risks: Any = None, *, summary: bool = True, **how: Unpack[Encoding]
    ) -> Any:
        """Give each risk's distribution, in enough detail to rebuild it (docs/parameters.md).

        Args:
            risks: A frame, a file's path or a dict. A model with no factors needs none.
            summary: Whether to fill the field `summary`, with what `claim_types` gives. It takes
                most of the time.
            **how: Any of these arguments of `quote`: `unknown_levels`, `project_trend`, `reading`.

        Returns:
            For one risk, a dataclass with the fields of the HTTP reply's `parameters`. Those that
            the model lacks are None. For a frame or a file, a list with one for each row.

        Raises:
            TailquoteError: If a risk can't be priced or an argument is wrong.

        Warns:
            ModelWarning: As `quote` does.

        Example:
            >>> curve = tailquote.define("plain", curve="lognormal", mu=8, sigma=1.5)
            >>> [(each.mu, each.sigma) for each in curve.parameters().components]
            [(8.0, 1.5)]
        """
        check_switches(summary=summary)
        rows = self._parameter_rows(risks, how)
        return _one_or_all(risks, list(described(self._predictor, rows, summary=summary)))

    @for_python()
    def claim_types(self, risks: Any = None, **how: Unpack[Encoding]) -> Any:
        """Summarise each risk's claim size as two to four types. No price uses this summary.

        Each type is a lognormal, or with a spread of 0 a fixed amount. A model that is one
        lognormal has one type. A version's risks all have the same types, in the same order.

        Args:
            risks: A frame, a file's path or a dict. A model with no factors needs none.
            **how: Any of these arguments of `quote`: `unknown_levels`, `project_trend`, `reading`.

        Returns:
            A frame with a row for each risk and type: `row`, which is the risk's position from 0;
            `summary_type`, from 1 for a typical risk's smallest; its `weight` and `median`; its
            `spread`, which is the standard deviation of the log; and `cdf_error`, the largest gap
            between the summary's CDF and the model's.

        Raises:
            TailquoteError: If the model counts claims, or a risk can't be priced.

        Warns:
            ModelWarning: As `quote` does.

        Example:
            >>> curve = tailquote.define("plain", curve="lognormal", mu=8, sigma=1.5)
            >>> [round(x, 1) for x in curve.claim_types()["weight", "median", "spread"].row(0)]
            [1.0, 2981.0, 1.5]
        """
        if self.manifest.family.is_count:
            raise TailquoteError("This model counts claims, so it has no types of claim by size.")
        found = summaries(self._predictor, self._parameter_rows(risks, how))
        return like(risks, claim_type_table(found))

    @for_python()
    def simulate(
        self, risks: Any = None, *, count: int = 1000, seed: int = 0, **terms: Unpack[Terms]
    ) -> Any:
        """Draw claims for each risk, as `tailquote simulate` does. No price uses draws.

        Args:
            risks: A frame, a file's path or a dict. A model with no factors needs none.
            count: How many draws to make for each risk.
            seed: The same seed gives the same draws. Different rows' draws are independent.
            **terms: Any of these arguments of `quote`: `given_above`, `deductible`,
                `policy_limit`, `inflation`, `alae`, `alae_treatment`, `unknown_levels`,
                `project_trend` and `reading`.

        Returns:
            A frame with a row for each draw: `row`, which is the risk's position from 0; `draw`,
            from 1; and `amount` or, from a frequency model, `claims` in one unit of exposure.

        Raises:
            TailquoteError: If a risk can't be priced, an argument is wrong, or there would be
                over 100 million draws. The command writes any number to a file.

        Warns:
            ModelWarning: As `quote` does.

        Example:
            >>> model = tailquote.load("water")
            >>> draws = model.simulate(model.example_risk(), count=500, policy_limit="10k")
            >>> len(draws), draws["amount"].max()
            (500, 10000.0)
        """
        count, seed = whole_number("count", count, 1, 10**7), whole_number("seed", seed, 0, 2**63)
        encoded, asked = self._encoded(risks, terms, Terms)
        if len(encoded.matrix) * count > MOST_DRAWS:
            raise TailquoteError(
                f"{count:,} draws for each of {len(encoded.matrix):,} risks are over the "
                f"{MOST_DRAWS:,} that a frame may hold. Lower {mention('count')}, or use "
                "`tailquote simulate`."
            )
        draws = Simulations(self._predictor, encoded, count, seed, asked)
        frame = pl.concat(draws).select(pl.col("risk").alias("row") - 1, pl.exclude("risk"))
        warn(draws.tally.in_words("`quote` explains each"))
        return like(risks, frame)

    @for_python(quantiles="quantile", layers="layer")
    def explain(
        self,
        risks: Any,
        *,
        quantile: Figure | None = None,
        layer: Layer | str | None = None,
        **terms: Unpack[Terms],
    ) -> Any:
        """Share a risk's mean, quantile or layer cost among its factors, by Shapley values.

        Args:
            risks: One risk in a dict; or a frame or a file's path, to explain each row.
            quantile: A level, to explain the quantile there in place of the mean.
            layer: A layer such as "200k xs 50k", to explain its expected loss in place of the mean.
            **terms: Any of these arguments of `quote`: `given_above`, `deductible`,
                `policy_limit`, `inflation`, `alae`, `alae_treatment`, `unknown_levels`,
                `project_trend` and `reading`.

        Returns:
            For one risk, a dataclass with the fields of the HTTP reply. Its `contributions` add up
            to the risk's `value`, less the `background_value` of the training risks. It prints as
            a table. For a frame or a file, a list with one for each row.

        Raises:
            TailquoteError: If the figure is infinite, the version is a stated curve, a risk can't
                be priced or an argument is wrong.

        Warns:
            ModelWarning: As `quote` does.

        Example:
            >>> model = tailquote.load("water")
            >>> why = model.explain(model.example_risk() | {"sum_insured": 800_000})
            >>> why.contributions[0].factor
            'sum_insured'
        """
        encoded, asked = self._encoded(risks, terms, Terms, quantiles=quantile, layers=layer)
        rows = (encoded.rows(row, row + 1) for row in range(len(encoded.matrix)))
        found = [DisplayedExplanation(**vars(explain(self._predictor, x, asked))) for x in rows]
        _warn_of(tuple(each.warnings) for each in found)
        return _one_or_all(risks, spelled(found))

    def effects(self) -> pl.DataFrame:
        """Give what the model's prices do with each factor, as its report shows.

        Returns:
            A frame with a row for each band of each factor, the most important factor first. `mean`
            and `layer` are relativities to the factor's largest band, with any 90% range beside
            them. `observed` and `fitted` are the band's totals in the training rows. A factor with
            over 50 levels has only its extremes.

        Raises:
            TailquoteError: If the version is a stated curve, or is from an earlier release.

        Example:
            >>> effects = tailquote.load("water").effects()
            >>> effects.filter(factor="listed")["band"].to_list()
            ['no', 'yes']
        """
        found = self._loaded.bundle.read(EFFECTS_FILE, Effects)
        if found is None:
            raise TailquoteError(
                f"{self.name}@{self.version} has no record of its effects. Train it again."
            )
        return effect_table(found)

    def report(self) -> Report:
        """Give the validation report that `tailquote report` writes.

        Returns:
            The report. It shows inline in a notebook, and its `save` writes it to a file.

        Example:
            >>> "Claim types" in tailquote.load("water").report().html
            True
        """
        from tailquote.reports.page import render_report

        loaded = self._loaded
        page = render_report(self.name, self.version, loaded.bundle, loaded.acknowledgements)
        return Report(self.name, self.version, spelled(page, escape=html.escape))

    def __reduce__(self) -> tuple[object, ...]:
        return Model, (self.name, self.version, self._loaded)

    @cached_property
    def _predictor(self) -> Predictor:
        return self._loaded.predictor()

    def _encoded(
        self, risks: Any, given: Encoding, allowed: type, **points: object
    ) -> tuple[Encoded, RequestedFigures]:
        check_names(given, allowed.__annotations__, "term that this method takes")
        terms, asked = typed_quote({**given, **points})
        table = None if risks is None else _table(risks, given.get("reading"))
        if table is not None:
            table.check_no_risk_was_skipped(x.name for x in self.manifest.feature_schema.features)
        return encode_rows(self._predictor, table, terms), asked

    def _parameter_rows(self, risks: Any, how: Encoding) -> FloatArray:
        predicted = predict(self._predictor, *self._encoded(risks, how, Encoding))
        _warn_of(predicted.warnings.values())
        return predicted.parameters


@for_python()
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
        >>> tailquote.load("water@champion")
        Model(name='water', version=1)
    """
    check_text(reference=reference)
    with open_registry(create=False) as registry:
        loaded = registry.load(reference)
    return Model(loaded.name, loaded.version, loaded)


def as_model(given: Model | str, argument: str = "model") -> Model:
    if isinstance(given, Model):
        return given
    check_text(**{argument: given})
    return load(given)


def named(model: Model) -> NamedModel:
    return NamedModel(model.name, model.version, model._predictor)


def _table(risks: Any, reading: Reading) -> Table:
    table = risks_from(risks, read_options(reading))
    warn(table.notes)
    return table


def _one_or_all(risks: object, found: Sequence[Item]) -> Item | Sequence[Item]:
    return found[0] if risks is None or is_one_risk(risks) else found


def _warn_of(rows: Iterable[tuple[QuoteWarning, ...]]) -> None:
    tally = WarningTally()
    tally.add(rows)
    warn(tally.in_words("`quote` explains each"))
