"""Pricing a treaty from Python. `tailquote treaty` calls the same function."""

from collections.abc import Iterable
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from riskdata.files.read import read_table
from tailquote.arguments import (
    Figure,
    Reading,
    as_path,
    as_text,
    as_texts,
    check_text,
    plain,
    read_options,
)
from tailquote.display import Block, Displayed, by_layer
from tailquote.errors import TailquoteError
from tailquote.frames import as_table, without_totals
from tailquote.model import Model, load, predictor_of
from tailquote.python_terms import for_python, warn
from tailquote.quoting import notation
from tailquote.quoting.requested import Layer
from tailquote.treaties.downloads import as_file, format_of, save
from tailquote.treaties.from_table import price_table
from tailquote.treaties.notation import (
    checked_terms,
    is_fraction,
    parse_alternative,
    parse_fraction,
    stated,
)
from tailquote.treaties.other_methods import OtherMethods
from tailquote.treaties.portfolio import PortfolioColumns, whole_book
from tailquote.treaties.renewal import price_renewal
from tailquote.treaties.results import TreatyPrice, TreatyWarning
from tailquote.treaties.sheets import layer_name, sheets
from tailquote.treaties.terms import TreatyFileTerms
from tailquote.treaties.tower import NamedModel

_LEADING = ("Price", "Comparison", "Methods", "Whole tower", "Layers")


class DisplayedPrice(Displayed, TreatyPrice):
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
    with `loss_ratio`. A fraction or an amount is a number, or text such as "60%" or "1.5m".

    Args:
        severity: The model of claim sizes, or a reference such as "bi@2".
        portfolio: A frame or a file's path, with a row for each risk or band. With `claims`, and a
            model that has no factors, none is needed.
        layers: Each a `Layer`, or text such as "200k xs 50k; aad 100k; aal 1m; reinstatements
            free 100%; share 25%".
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
    if not isinstance(severity, Model):
        check_text(severity=severity)
    out = as_path("out", out)
    file_format = format_of(out) if out else "csv"
    covers, alternatives = as_texts(layers), as_texts(versus)
    threshold, subject = as_text(given_above), as_text(subject_premium)
    is_column = loss_ratio is not None and not is_fraction(loss_ratio)
    costs = notation.parse_alae(as_text(alae), alae_treatment)
    terms = checked_terms(
        severity_model=_reference(severity),
        frequency_model=_reference(frequency),
        layers=_weighted_layers(covers, experience_weight),
        claim_count=plain(claims),
        overdispersion=overdispersion,
        variance_to_mean=variance_to_mean,
        levels=notation.parse_levels("--levels", as_texts(levels)),
        inflation=inflation,
        alae=asdict(costs) if costs else None,
        given_above=notation.parse_threshold(threshold),
        subject_premium=subject and notation.parse_amounts("--subject-premium", [subject])[0],
        unknown_levels=unknown_levels,
        project_trend=project_trend,
        contributors=plain(contributors),
        uncertainty=uncertainty,
        whole_tower=whole_tower,
        alternatives=[parse_alternative(text) for text in alternatives],
        reading=reading and read_options(reading),
        columns=stated(
            exposure=exposure,
            expected_claims=expected_claims,
            premium=premium,
            loss_ratio=loss_ratio if is_column else None,
            sum_insured=sum_insured,
            band_from=band_from,
            band_to=band_to,
            deductible=deductible,
            policy_limit=policy_limit,
            segment=segment,
            id=id,
        ),
        loading=_fractions(
            std_dev_load=std_dev_load,
            cost_of_capital=cost_of_capital,
            capital_level=capital_level,
            expenses=expenses,
            brokerage=brokerage,
        )
        or None,
        **_fractions(
            loss_ratio=None if is_column else loss_ratio,
            confidence_level=confidence_level,
            quota_share=quota_share,
            exposure_weight=exposure_weight,
            prior_error=prior_error,
        ),
    )
    others = OtherMethods.read(experience, beside)
    terms = others.added_to(terms)

    price = _priced(terms, _models(terms, severity, frequency), portfolio)
    doubts = notation.doubtful_amounts([*covers, *alternatives, threshold, subject, as_text(alae)])
    found = [*(TreatyWarning(**vars(each)) for each in doubts), *price.warnings]
    found += others.warnings(price)
    price = DisplayedPrice.model_validate(dict(price) | {"warnings": found})
    warn(by_layer(found))
    if out:
        save(out, as_file(price, file_format), {"portfolio": portfolio})
    return price


def _models(terms: TreatyFileTerms, *given: Model | str | None) -> dict[str, NamedModel]:
    """A `Model` is used as it is: it may have come from another registry than today's."""
    held = {_reference(each): each for each in given if isinstance(each, Model)}
    models = {reference: held.get(reference) or load(reference) for reference in terms.references()}
    return {
        reference: NamedModel(each.name, each.version, predictor_of(each))
        for reference, each in models.items()
    }


def _priced(terms: TreatyFileTerms, models: dict[str, NamedModel], portfolio: Any) -> TreatyPrice:
    if isinstance(portfolio, str | PathLike):
        return price_table(read_table(Path(portfolio), terms.reading), terms, models)
    if portfolio is not None:
        return price_table(without_totals(as_table(portfolio, terms.reading)), terms, models)
    if terms.claim_count is None or terms.columns != PortfolioColumns():
        raise TailquoteError("Give a portfolio, or else --claims and no names of columns.")
    return price_renewal(terms, models, lambda severity, _: whole_book(severity))


def _reference(model: Model | str | None) -> str | None:
    return f"{model.name}@{model.version}" if isinstance(model, Model) else model


def _fractions(**given: object) -> dict[str, object]:
    return {
        name: parse_fraction(f"--{name.replace('_', '-')}", value)
        for name, value in stated(**given).items()
    }


def _weighted_layers(covers: list[str], weights: object) -> list[dict[str, object]]:
    layers = [notation.parse_treaty_layer("--layer", text) for text in covers]
    words = [word for text in as_texts(weights) for word in text.split(",")]
    if len(words) not in (0, 1, len(layers)):
        raise TailquoteError("--experience-weight takes one weight, or one for each layer.")
    for layer, word in zip(layers, words * len(layers), strict=False):
        layer["experience_weight"] = parse_fraction("--experience-weight", word)
    return layers
