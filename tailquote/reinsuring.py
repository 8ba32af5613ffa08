"""Pricing a treaty from Python. `tailquote treaty` calls the same function."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import cycle
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from riskdata.files.read import read_table
from tailquote.arguments import (
    Figure,
    Reading,
    as_path,
    read_options,
)
from tailquote.atomic_file import whole_file
from tailquote.declaring import StrictInput, stated
from tailquote.display import Block, Displayed, by_layer
from tailquote.errors import TailquoteError
from tailquote.experience.renewal import Renewal, renew, renewal_sheets, with_listed_count
from tailquote.experience.results import BurningCost
from tailquote.frames import as_table, without_totals
from tailquote.messages import mention, spelled
from tailquote.model import Model, load, named
from tailquote.python_calls import for_python, warn
from tailquote.quoting.frequency_severity import NamedModel
from tailquote.quoting.requested import Layer
from tailquote.quoting.terms import Fraction
from tailquote.treaties.downloads import format_of, tables_as_file
from tailquote.treaties.other_methods import OtherMethods, read_result
from tailquote.treaties.portfolio import whole_book
from tailquote.treaties.renewal import price_renewal, price_table
from tailquote.treaties.results import TreatyPrice, TreatyWarning
from tailquote.treaties.sheets import layer_name, sheets
from tailquote.treaties.terms import PortfolioColumns, TreatyFileTerms

_LEADING = ("Price", "Comparison", "Methods", "Whole tower", "Layers")


class _Weights(StrictInput):
    experience_weight: list[Fraction] = Field(default_factory=list)


class DisplayedPrice(Displayed, Renewal):
    def blocks(self) -> list[Block]:
        return [each for each in sheets(self) if each.title in _LEADING]

    def cautions(self) -> list[str]:
        return by_layer(self.warnings, list(map(layer_name, self.layers)))


@for_python()
def treaty(
    severity: Model | str,
    portfolio: Any = None,
    *,
    layers: Layer | str | Iterable[Layer | str],
    claims: float | None = None,
    frequency: Model | str | None = None,
    exposure: str | None = None,
    expected_claims: str | None = None,
    premium: str | None = None,
    loss_ratio: Figure | None = None,
    sum_insured: str | None = None,
    band_from: str | None = None,
    band_to: str | None = None,
    deductible: str | None = None,
    policy_limit: str | None = None,
    segment: str | None = None,
    id: str | None = None,
    overdispersion: float | None = None,
    variance_to_mean: float | None = None,
    given_above: Figure | None = None,
    inflation: float | None = None,
    alae: Figure | None = None,
    alae_treatment: Literal["included", "pro_rata"] | None = None,
    quota_share: Figure | None = None,
    std_dev_load: Figure | None = None,
    cost_of_capital: Figure | None = None,
    capital_level: Figure | None = None,
    expenses: Figure | None = None,
    brokerage: Figure | None = None,
    subject_premium: Figure | None = None,
    experience: Any = None,
    beside: TreatyPrice | str | PathLike[str] | None = None,
    experience_weight: Figure | Iterable[Figure] | None = None,
    exposure_weight: Figure | None = None,
    prior_error: Figure | None = None,
    versus: str | Iterable[str] | None = None,
    levels: Figure | Iterable[Figure] = (0.99, 0.995),
    confidence_level: Figure = 0.75,
    contributors: int = 10,
    uncertainty: bool = True,
    whole_tower: bool = True,
    unknown_levels: Literal["error", "pool"] = "error",
    project_trend: bool = False,
    reading: Reading = None,
    out: str | PathLike[str] | None = None,
) -> DisplayedPrice:
    """Price a tower of excess-of-loss layers for a year (docs/treaties.md).

    Count the claims in one way: `claims`, `frequency`, a column of `expected_claims`, or `premium`
    with `loss_ratio`. With none of those and no portfolio, they are counted from the `experience`.
    A fraction or an amount is a number, or text such as "60%" or "1.5m".

    Args:
        severity: The model of claim sizes, or a reference such as "bi@2".
        portfolio: A frame or a file's path, with a row for each risk or band. With `claims`, and a
            model that has no factors, none is needed.
        layers: Each a `Layer`, or text such as "200k xs 50k; aad 100k; aal 1m; reinstatements
            2 at 100%; share 25%".
        claims: The year's expected claims, in all. They are spread over a portfolio's rows in
            proportion to its expected claims, or else evenly.
        frequency: A model of claim counts.
        exposure: The column that multiplies its rate. By default, the one it was trained with.
        expected_claims: The column of each row's claims in the year.
        premium: The column of each band's premium, for exposure rating.
        loss_ratio: The expected loss as a fraction of that premium, or a column of them.
        sum_insured: The column of the sum insured of one risk in the band. Outside exposure
            rating, it is only what a deductible or a limit such as "2%" is of.
        band_from: The column of each band's lowest sum insured, in place of `sum_insured`.
        band_to: The column of its highest. The middle of the two is used.
        deductible: The column of each policy's deductible.
        policy_limit: The column of each policy's limit, which applies after the deductible.
        segment: A column by whose values the expected loss is also given.
        id: The column that names the largest contributors.
        overdispersion: Makes the count's variance mean + overdispersion * mean^2.
        variance_to_mean: The same, as a ratio. With neither, the count is Poisson.
        given_above: The counts are of claims above this amount, before inflation.
        inflation: A factor on each claim, such as 1.05.
        alae: Expenses on each paid claim: an amount, "10%" of it, or both, as "2200 + 10%".
        alae_treatment: Whether they are "included" in the layers, or paid "pro_rata" in addition.
        quota_share: The fraction of every claim that is ceded before the layers apply.
        std_dev_load: A risk load of this times each layer's standard deviation.
        cost_of_capital: In its place, a load of this times the layer's TVaR less its mean.
        capital_level: The level of that TVaR, 99.5% by default.
        expenses: As a fraction of the technical premium.
        brokerage: Likewise.
        subject_premium: What rates are on, net of the quota share. By default, a profile's own.
        experience: A burning cost of the same layers, or the path of its JSON, to blend in.
        beside: A price of the same layers by the other method (claim counts or exposure), or the
            path of its JSON, to blend in.
        experience_weight: In place of the experience's credibility: one, or one for each layer.
        exposure_weight: Exposure's part of the remaining weight, against the model's. Half by
            default.
        prior_error: The relative error of those two, which sets the credibility. 30% by default.
        versus: Up to three alternatives to compare, such as "bi@2" or "qs 30% + 1m xs 1m".
        levels: For the year's VaR and TVaR.
        confidence_level: For the risk adjustment.
        contributors: How many of each layer's largest risks to list.
        uncertainty: Whether to give ranges.
        whole_tower: Whether to give the year's gross, ceded and net loss.
        unknown_levels: "error" refuses a level that training never saw, and "pool" prices it.
        project_trend: Whether a date past the training data follows the model's trend.
        reading: Settles a file that is ambiguous, such as `{"decimal": ","}`.
        out: An .xlsx or .csv file to write, as the record of the price.

    Returns:
        The price, with the fields of the HTTP reply. A figure that is infinite is None. It prints
        as tables, in a notebook too.

    Raises:
        TailquoteError: If an argument or a row is wrong. Nothing is priced.

    Warns:
        ModelWarning: For each of the price's `warnings`.

    Example:
        >>> curve = tailquote.define("large", curve="pareto", alpha=2, threshold=1000)
        >>> price = tailquote.treaty(curve, claims=10, layers="8000 xs 2000", brokerage="20%")
        >>> round(price.layers[0].expected_loss), round(price.layers[0].technical.premium)
        (4000, 5000)
    """
    given = locals() | {"severity": _reference(severity), "frequency": _reference(frequency)}
    out = as_path("out", out)
    file_format = format_of(out) if out else "csv"
    terms, doubts = stated(TreatyFileTerms, given | {"reading": read_options(reading)})
    others, cost = OtherMethods.read(experience, beside), None
    with suppress(TailquoteError):  # A file may hold only the figures that are blended.
        cost = read_result("experience", experience, BurningCost, "burn")
    terms = _weighted(terms, stated(_Weights, given)[0].experience_weight)
    models = _models(terms, severity, frequency)
    if cost and portfolio is None and terms.claim_count is None and frequency is None:
        terms = with_listed_count(terms, cost, models)

    price = renew(terms, models, others, cost, lambda own: _priced(own, models, portfolio))
    found = [TreatyWarning(code="ambiguous_amount", message=each) for each in doubts]
    found += price.warnings
    price = spelled(DisplayedPrice.model_validate(dict(price) | {"warnings": found}))
    warn(by_layer(found))
    if out:
        with whole_file(out, portfolio=portfolio) as draft:
            draft.write_bytes(tables_as_file(renewal_sheets(price), file_format))
    return price


def _models(terms: TreatyFileTerms, *given: Model | str | None) -> dict[str, NamedModel]:
    """The models by reference. A given `Model` is kept, since it may be from another registry."""
    held = {_reference(each): each for each in given if isinstance(each, Model)}
    return {each: named(held.get(each) or load(each)) for each in terms.references()}


def _priced(terms: TreatyFileTerms, models: dict[str, NamedModel], portfolio: Any) -> TreatyPrice:
    if isinstance(portfolio, str | PathLike):
        return price_table(read_table(Path(portfolio), terms.reading), terms, models)
    if portfolio is not None:
        return price_table(without_totals(as_table(portfolio, terms.reading)), terms, models)
    if terms.claim_count is None or terms.columns != PortfolioColumns():
        raise TailquoteError(
            f"Give a portfolio, or else {mention('claims')} and no names of columns."
        )
    return price_renewal(terms, models, lambda severity, _: whole_book(severity))


def _reference(model: Model | str | None) -> str | None:
    return f"{model.name}@{model.version}" if isinstance(model, Model) else model


def _weighted(terms: TreatyFileTerms, weights: list[float]) -> TreatyFileTerms:
    """The terms, with one weight for the experience of all layers, or one for each."""
    if len(weights) not in (0, 1, len(terms.layers)):
        raise TailquoteError(
            f"{mention('experience_weight')} takes one weight, or one for each layer."
        )
    pairs = zip(terms.layers, cycle(weights))
    layers = [layer.model_copy(update={"experience_weight": weight}) for layer, weight in pairs]
    return terms.model_copy(update={"layers": layers}) if weights else terms
