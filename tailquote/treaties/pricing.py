"""Price a tower on a portfolio."""

import math
from dataclasses import replace

import numpy as np

from lossdist.arrays import FloatArray
from lossdist.cancellation import cancellable, checkpoint
from lossdist.errors import DistributionError, GridError
from lossdist.threads import map_on_cores
from lossdist.treaty.layer import TreatyLayer
from lossdist.treaty.portfolio import FIRST, REACH, Portfolio
from lossdist.treaty.pricing import PricedLayer, price_layer
from model_registry.predictor import Predictor
from tailquote.messages import mention
from tailquote.quoting.errors import PricingError, UnanswerableError
from tailquote.quoting.frequency_severity import NamedModel
from tailquote.quoting.prediction import predict
from tailquote.quoting.ranges import Varied, range_ends
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.uncertainty import (
    Cover,
    Range,
    candidate_costs,
    layer_evidence,
    no_range,
    no_ranges,
)
from tailquote.treaties.allocation import Allocation, finite
from tailquote.treaties.cover import LayerCover
from tailquote.treaties.distinct_risks import (
    DistinctRisks,
    expected_claims,
    without_impossible_claims,
)
from tailquote.treaties.portfolio import PortfolioRows
from tailquote.treaties.ranges import varied_prices
from tailquote.treaties.results import (
    AnnualMeasure,
    Band,
    Discretisation,
    TreatyLayerPrice,
    TreatyModel,
    TreatyPrice,
    TreatyWarning,
)
from tailquote.treaties.terms import MOST_OVERDISPERSION
from tailquote.treaties.tower import Tower
from tailquote.treaties.warnings import treaty_warnings
from tailquote.treaties.whole_tower import whole_tower

MOST_RISK_LAYERS = 10_000_000
MOST_SEGMENTS = 1_000
_MOST_BANDS = 1_000
# Each layer that is being priced takes about 200 bytes a risk, to choose its model points.
_MOST_RISKS_SIDE_BY_SIDE = 1_000_000


# Terms of 1e-300 or 1e300 overflow on the way. No figure that is not finite can be in a result.
@np.errstate(all="ignore")
def price_treaty(
    portfolio: PortfolioRows, tower: Tower, severity: NamedModel, frequency: NamedModel | None
) -> TreatyPrice:
    """Price each layer for a year. The models must have passed `check_pairing`."""
    _check_size(portfolio, tower)
    sizes, counter = severity.predictor, frequency.predictor if frequency else None
    portfolio = without_impossible_claims(portfolio, tower, sizes)
    basis = predict(
        sizes,
        portfolio.severity_risks.rows(0, 1),
        RequestedFigures(given_above=tower.terms.given_above),
    )
    checkpoint()
    risks = DistinctRisks.of(portfolio, tower)
    try:
        counts = expected_claims(risks, sizes, counter)
        total = float(counts.sum())
        overdispersion = _overdispersion(tower, total)
        modelled = risks.modelled(sizes, risks.pooled(counts))
        moments = modelled.moments(tower.layers)
        factors = np.ones(len(moments))
        if tower.added_alae:
            factors = modelled.pro_rata_factors(tower.layers, moments, tower.added_alae)

        @cancellable
        @np.errstate(all="ignore")
        def price(at: int) -> PricedLayer:
            return _price_layer(modelled, tower, at, moments[at], overdispersion)

        places, is_large = range(len(moments)), len(modelled) > _MOST_RISKS_SIDE_BY_SIDE
        priced = list(map(price, places)) if is_large else map_on_cores(price, places)
    except DistributionError as error:
        raise PricingError(f"A model gave no valid distribution for a risk. {error}") from error
    except (OverflowError, ValueError) as error:
        message = "The terms, the claims and their number are too far apart in size to compute."
        raise UnanswerableError("layers", None, message, "amounts of like size") from error

    varied: list[Varied] = []
    unranged = no_ranges(sizes.manifest) if tower.terms.uncertainty else None
    if tower.terms.uncertainty and sizes.manifest.range_method:
        try:
            varied = varied_prices(risks, counts, priced, sizes, counter, overdispersion)
            unranged = None
        except (DistributionError, GridError, UnanswerableError) as error:
            unranged = no_range(error)
    samples = sizes.manifest.range_samples if varied else 0

    shares = np.array([layer.share for layer in tower.layers])
    shares *= factors
    layers = [
        _layer_price(
            layer,
            tower.terms.layers[at],
            shares.item(at),
            priced[at],
            varied[at] if varied else None,
            _allocation(portfolio, counts, moments[at][risks.of_row], shares.item(at), priced[at]),
            tower,
            sizes,
            total,
        )
        for at, layer in enumerate(tower.layers)
    ]
    warnings = treaty_warnings(portfolio, tower, layers, severity, frequency, unranged)
    year = None
    if tower.terms.whole_tower and all(each.code != "overlapping_layers" for each in warnings):
        try:
            year = whole_tower(modelled, tower, priced, overdispersion)
        except (DistributionError, GridError) as error:
            message = f"The year's gross, ceded and net are not given. {error}"
            warnings.append(TreatyWarning(code="no_whole_tower", message=message))
    return TreatyPrice(
        severity_model=_label(severity),
        frequency_model=_label(frequency) if frequency else None,
        risks=len(counts),
        expected_claims=total,
        given_above=basis.given_above,
        inflation=tower.terms.inflation,
        overdispersion=overdispersion,
        variance_to_mean=1 + overdispersion * total,
        confidence_level=tower.terms.confidence_level,
        range_method=sizes.manifest.range_method if varied else None,
        refits=min(len(sizes.manifest.replicate_families), samples),
        frequency_refits=min(len(counter.manifest.replicate_families) if counter else 0, samples),
        draws=min(sizes.manifest.posterior_draws, samples),
        frequency_draws=min(counter.manifest.posterior_draws if counter else 0, samples),
        total_expected_loss=finite(shares @ [each.recoveries.expected_loss for each in priced]),
        total_pure_premium=finite(shares @ [each.recoveries.pure_premium for each in priced]),
        layers=layers,
        warnings=warnings,
        notes=list(portfolio.notes),
        basis="exposure" if portfolio.profile else "model",
        quota_share=tower.terms.quota_share,
        alae=tower.alae,
        whole_tower=year,
        bands=_bands(portfolio, counts),
    )


def _label(model: NamedModel) -> TreatyModel:
    own = model.predictor.manifest
    return TreatyModel(name=model.name, version=model.version, as_at=own.as_at, basis=own.basis)


def _bands(portfolio: PortfolioRows, counts: FloatArray) -> list[Band]:
    if (profile := portfolio.profile) is None:
        return []
    return [
        Band(
            row=portfolio.rows.item(at),
            sum_insured=None if profile.sums_insured is None else profile.sums_insured.item(at),
            deductible=portfolio.deductibles.item(at),
            policy_limit=finite(portfolio.policy_limits.item(at)),
            premium=profile.premiums.item(at),
            loss_ratio=profile.loss_ratios.item(at),
            expected_claims=counts.item(at),
        )
        for at in range(min(len(counts), _MOST_BANDS))
    ]


def _check_size(portfolio: PortfolioRows, tower: Tower) -> None:
    if len(portfolio.rows) * len(tower.layers) > MOST_RISK_LAYERS:
        allowed = f"at most {MOST_RISK_LAYERS:,} risks times layers"
        message = f"A treaty may have {allowed}. Price the layers a few at a time."
        raise UnanswerableError("layers", len(tower.layers), message, allowed)
    if portfolio.segments and len(portfolio.segments.texts) > MOST_SEGMENTS:
        count, allowed = len(portfolio.segments.texts), f"at most {MOST_SEGMENTS:,} segments"
        raise UnanswerableError("segment", count, f"There are {count:,}; give {allowed}.", allowed)


def _overdispersion(tower: Tower, expected: float) -> float:
    ratio = tower.terms.variance_to_mean
    if ratio is None:
        return tower.terms.overdispersion or 0.0
    if tower.terms.overdispersion is not None:
        message = (
            f"Give {mention('overdispersion')} or {mention('variance_to_mean')}, not both: each "
            "sets the other."
        )
        raise UnanswerableError("variance_to_mean", ratio, message, "null, with overdispersion")
    if ratio > (most := 1 + MOST_OVERDISPERSION * expected):
        message = (
            f"With {expected:,.4g} expected claims, {mention('variance_to_mean')} can be up to "
            f"{most:.4g}."
        )
        raise UnanswerableError("variance_to_mean", ratio, message, f"at most {most:.4g}")
    return (ratio - 1) / expected if expected else 0.0


def _price_layer(
    modelled: Portfolio, tower: Tower, position: int, moments: FloatArray, overdispersion: float
) -> PricedLayer:
    levels = (*tower.levels, tower.terms.confidence_level)
    try:
        return price_layer(modelled, tower.layers[position], moments, overdispersion, levels)
    except GridError as error:
        message = f"Layer {position + 1} can't be priced accurately, so no price is given. {error}"
        allowed = "a layer whose year a grid can hold: fewer claims, or less remote terms"
        raise UnanswerableError(f"layers[{position}]", None, message, allowed) from None


def _allocation(
    portfolio: PortfolioRows,
    counts: FloatArray,
    moments: FloatArray,
    share: float,
    priced: PricedLayer,
) -> Allocation:
    losses = counts * np.where(counts > 0, moments[:, FIRST], 0.0)
    before, after = priced.loss_before_aggregate_terms, priced.recoveries.expected_loss
    if math.isfinite(before):
        losses *= after / before if before else 0.0
    elif math.isfinite(after):  # Infinite means give no proportions, so claim counts stand in.
        losses = counts * moments[:, REACH] * after / priced.expected_claims
    return Allocation(portfolio, counts * moments[:, REACH], share * losses)


def _is_like_training(
    portfolio: PortfolioRows, layer: TreatyLayer, tower: Tower, severity: Predictor
) -> bool:
    """Whether burning cost applies: no policy terms bite, and training saw all such claims."""
    has_terms = (
        portfolio.deductibles.any()
        or portfolio.policy_limits.min() < layer.attachment + layer.limit
    )
    counted_above = tower.terms.given_above or severity.manifest.family.given_above or 0.0
    training = severity.training_claims
    return not has_terms and training is not None and training.highest_threshold <= counted_above


def _layer_price(
    layer: TreatyLayer,
    stated: LayerCover,
    share: float,
    priced: PricedLayer,
    varied: Varied | None,
    allocation: Allocation,
    tower: Tower,
    severity: Predictor,
    all_claims: float,
) -> TreatyLayerPrice:
    """A layer's result. `share` scales gross money for the quota share, placing and added ALAE."""
    year, portfolio = priced.recoveries, allocation.portfolio
    loss, premium = share * year.expected_loss, share * year.pure_premium

    def measures(values: tuple[float, ...]) -> list[AnnualMeasure]:
        pairs = zip(tower.levels, values[:-1], strict=True)
        return [AnnualMeasure(level=level, value=finite(share * value)) for level, value in pairs]

    def ranged(figure: float, column: int) -> Range | None:
        if varied is None:
            return None
        samples, method = share * varied.samples[:, column], severity.manifest.range_method
        return Range(
            *map(finite, range_ends(np.array(figure), samples, method, share * layer.cover))
        )

    costs = (share * varied.candidates[:, 0]).tolist() if varied else []
    start = layer.attachment + float(portfolio.deductibles.min())
    cover = Cover(start, layer.limit, tower.terms.inflation, tower.terms.given_above)
    evidence = layer_evidence(severity, cover)
    if tower.alae:  # The training claims have none.
        evidence = None
    if evidence and evidence.model_cost == math.inf:
        evidence = replace(evidence, model_cost=None)
    if evidence and tower.terms.quota_share:
        kept, cost = 1 - tower.terms.quota_share, evidence.model_cost
        evidence = replace(
            evidence, burning_cost=kept * evidence.burning_cost, model_cost=cost and kept * cost
        )
    is_alike = _is_like_training(portfolio, layer, tower, severity)
    return TreatyLayerPrice(
        **stated.cover_terms(),
        annual_cover=finite(stated.layer().cover),
        expected_claims=priced.expected_claims,
        loss_before_aggregate_terms=finite(share * priced.loss_before_aggregate_terms),
        expected_loss=finite(loss),
        std_dev=finite(share * year.std_dev),
        var=measures(year.value_at_risk),
        tvar=measures(year.tail_value_at_risk),
        attachment_probability=year.attachment_probability,
        exhaustion_probability=year.exhaustion_probability,
        pure_premium=finite(premium),
        expected_reinstatement_premium=loss - premium if loss != premium else 0.0,
        rate_on_line=premium / layer.share / layer.limit if layer.limit < math.inf else None,
        risk_adjustment=finite(share * year.value_at_risk[-1] - loss),
        expected_loss_range=ranged(loss, 0),
        pure_premium_range=ranged(premium, 1),
        candidates=candidate_costs(severity.manifest, costs) if varied else [],
        burning_cost=stated.share * all_claims * evidence.burning_cost
        if evidence and is_alike
        else None,
        evidence=evidence,
        segments=allocation.segments(),
        contributors=allocation.contributors(tower.terms.contributors),
        discretisation=Discretisation(
            relative_error=priced.errors.price,
            risk_measure_error=priced.errors.risk,
            probability_error=priced.errors.probability,
            step=year.step,
            grid_points=priced.grid_points,
            model_points=len(priced.model_points.risks),
        ),
    )
