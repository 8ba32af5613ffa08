"""One book, written in every shape, gives one model."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from lossdist import measures
from model_registry.predictor import Predictor
from tests.training.fits import table_of
from training import pipeline
from training.config import load_config
from training.dataset import prepare_training_set
from training.errors import BookError
from training.fitting.task import Task
from training.promotion.comparison_rows import find_comparison_rows
from training.validation.evaluate import evaluate_version, stored_config

SHAPE, MEANS = 1.5, {"rural": 2000, "town": 3000}
EDGES = np.array([0, 250, 500, 1000, 2000, 4000, 8000, np.inf])
BANDS = {"band_top": "top", "claims_in_band": "n"}


def book(seed, rows=3000):
    rng = np.random.default_rng(seed)
    zone = rng.choice(list(MEANS), rows)
    paid = rng.gamma(SHAPE, np.array([MEANS[each] for each in zone]) / SHAPE)
    return pl.DataFrame({"claim_no": [f"C{at}" for at in range(rows)], "zone": zone, "paid": paid})


def valuations(claims):
    dated = (
        claims.with_columns(pl.col("paid") * share, at=pl.lit(day))
        for day, share in {"30/06/2024": 1.0, "31/12/2022": 0.3, "31/12/2023": 1.4}.items()
    )
    return pl.concat(dated).sample(fraction=1, shuffle=True, seed=0)


def totals(claims, policies):
    policy = np.random.default_rng(0).integers(policies, size=len(claims))
    cells = claims.with_columns(policy=policy).group_by("zone", "policy", maintain_order=True)
    found = cells.agg(pl.col("paid").sum(), n=pl.len().cast(pl.Int64)).drop("policy")
    return pl.concat([found, found.with_columns(paid=0.0, n=pl.col("n") * 0)])


def bands(claims):
    at = np.searchsorted(EDGES, claims["paid"].to_numpy())
    ends = claims.with_columns(paid=EDGES[at - 1], top=EDGES[at])
    counted = ends.group_by("zone", "paid", "top", maintain_order=True).agg(n=pl.len())
    return counted.with_columns(pl.col("top").replace(np.inf, None))


def configured(**given):
    plain = {"target": "paid", "model": "glm", "features": ["zone"], "holdout": 0}
    return load_config(None, plain | given)


def parameters(frame, **given):
    config = configured(**given)
    found = prepare_training_set(table_of(frame), config)
    task = Task(found.claims, found.schema, config.chosen_family)
    fitted = config.kind.fit(task, config.checked_options())
    # Each zone's log mean, and the log of the spread. The coefficients depend on the base level.
    outputs = fitted.models[0].outputs(found.claims.risks)
    return [*np.unique(outputs[:, 0].round(9)), outputs[0, 1]]


@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_a_book_gives_the_same_model_in_every_shape(seed):
    claims, paid = book(seed), pl.col("paid")
    plain = parameters(claims)
    ledger = pl.concat([claims.with_columns(paid * share) for share in (-0.7, -0.5, 0.2)])
    yen = pl.int_range(len(claims)) % 3 == 0
    mixed = claims.with_columns(
        paid * (1 + 199 * yen), unit=pl.when(yen).then(pl.lit("JPY")).otherwise(pl.lit("GBP"))
    )
    for frame, said in [
        (valuations(claims), {"claim_id": "claim_no", "valued": "at"}),
        (ledger, {"claim_id": "claim_no", "transactions": True, "negative_payments": True}),
        (mixed, {"currency": "unit", "rates": {"GBP": 1, "JPY": 0.005}}),
    ]:
        assert parameters(frame, **said) == pytest.approx(plain, abs=1e-5)

    excess = 100 + 300 * yen
    net = claims.with_columns((paid - excess).clip(0), excess=excess)
    averages = totals(claims, 500).with_columns((paid / pl.col("n")).fill_nan(None))
    for frame, said in [
        (totals(claims, 2000), {"total_of": "n"}),
        (averages, {"average_of": "n"}),
        (bands(claims), BANDS),
        (claims, {"above": 400}),
        (net, {"net_of": "excess"}),
    ]:
        # Three standard errors of the loosest, the spread of 1,000 averages.
        assert parameters(frame, **said) == pytest.approx(plain, abs=0.07)


def test_averages_are_fitted_by_their_exact_likelihood():
    cells = totals(book(1), 150).filter(pl.col("n") > 0)
    n, total = cells["n"].to_numpy(), cells["paid"].to_numpy()
    mean = total.sum() / n.sum()
    shape = optimize.minimize_scalar(
        lambda a: -stats.gamma.logpdf(total, a * n, scale=mean / a).sum(), bounds=(0.1, 10)
    ).x
    found = parameters(cells, total_of="n", features=[])
    assert found == pytest.approx([np.log(mean), -np.log(shape) / 2], abs=1e-3)


def test_nil_totals_leave_the_mean_of_a_claim_right():
    cells = totals(book(1), 2000).with_columns(pl.col("paid") * (pl.int_range(pl.len()) % 5 > 0))
    bundle = pipeline.train(table_of(cells), configured(total_of="n", features=[], holdout=0.2))
    mean = measures.mean(Predictor(bundle).distribution(np.zeros((1, 1))))
    assert mean == pytest.approx(cells["paid"].sum() / cells["n"].sum(), rel=2e-3)


def test_bands_are_fitted_and_scored_as_intervals():
    claims = book(2)
    at = np.searchsorted(EDGES, claims["paid"].to_numpy())
    intervals = stats.CensoredData.interval_censored(EDGES[at - 1], EDGES[at])
    shape, _, scale = stats.gamma.fit(intervals, floc=0)
    table = table_of(bands(claims))
    bundle = pipeline.train(table, configured(features=[], **BANDS))

    predictor, manifest = Predictor(bundle), bundle.manifest
    found = [each.estimate for each in manifest.coefficients]
    assert found == pytest.approx([np.log(shape * scale), -np.log(shape) / 2], abs=2e-3)
    assert predictor.training_claims is None
    result = evaluate_version(predictor, table, stored_config(manifest, {}), "error")[0]
    scores = {each.name: each.value for each in result.scores}
    chances = np.diff(stats.gamma.cdf(EDGES, shape, scale=scale))[at - 1]
    assert scores["binned_log_score"] == pytest.approx(-np.log(chances).mean(), rel=1e-5)
    assert scores["actual_to_expected"] == pytest.approx(1, abs=0.02)
    assert result.balance.overall.observed == pytest.approx(claims["paid"].sum(), rel=0.03)


@pytest.mark.parametrize(
    ("shaped", "said", "code"),
    [
        (bands, BANDS, "selection"),
        (lambda claims: totals(claims, 3000), {"total_of": "n"}, "rows_of_one_claim"),
        (lambda claims: totals(claims, 100), {"total_of": "n"}, "rows_gamma_assumed"),
    ],
)
def test_auto_prices_bands_and_totals(shaped, said, code):
    claims = book(3, 900)
    config = configured(model="auto", features=[], **said)
    bundle = pipeline.train(table_of(shaped(claims)), config)
    served = Predictor(bundle).distribution(np.zeros((1, 1)))
    layer = measures.layer_cost(served, 1000.0, 4000.0).expected_loss.item()
    assert layer == pytest.approx((claims["paid"].clip(1000, 5000) - 1000).mean(), rel=0.08)
    assert code in {each.code for each in (*bundle.manifest.notes, *bundle.manifest.warnings)}


def test_a_band_s_middle_is_not_taken_for_a_rating_factor():
    frame = bands(book(1)).with_columns(middle=pl.col("paid") * 1.5 + 100)
    found = prepare_training_set(table_of(frame), configured(features=None, **BANDS))
    assert [each.name for each in found.schema.features] == ["zone"]


def test_a_shape_that_averages_cannot_show_is_refused():
    with pytest.raises(BookError, match="only as a gamma"):
        parameters(totals(book(1), 100), total_of="n", family="lognormal")


def test_the_gate_knows_claims_that_have_only_been_valued_again():
    claims, config = book(4, 1000), configured(claim_id="claim_no", valued="at")
    old = valuations(claims.head(600)).filter(pl.col("at") != "30/06/2024")
    champion = Predictor(pipeline.train(table_of(old), config))
    stored = load_config(None, champion.manifest.config)
    new = prepare_training_set(table_of(valuations(claims)), stored)
    assert find_comparison_rows(new, stored, champion).new_rows == 400
