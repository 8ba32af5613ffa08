"""The promotion gate, from a table to a verdict."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from lossdist.families.mixture import Mixture
from model_registry.bundle import ROWS_FILE, Bundle
from model_registry.manifest import StoredAlternative
from model_registry.predictor import Predictor
from model_registry.verdict import Verdict
from riskdata.errors import RiskError
from tests.model_registry.bundles import warned
from tests.training.fits import configure, regression_book, table_of, trained
from training.data.synthetic import water_policies
from training.dataset import prepare_training_set
from training.promotion.compatibility import incompatibilities
from training.promotion.gate import judge
from training.promotion.retrain import retrain
from training.promotion.score_tests import compare_scores, is_clearly_better
from training.quantities import SEVERITY

BOOK = regression_book(4000)
OLD, SHUFFLED = BOOK.head(2000), BOOK.sample(fraction=1, shuffle=True, seed=1)
LOGNORMAL = {"family": "lognormal"}
COUNTS = {"target": "claims", "family": "poisson", "exposure": "exposure"}


@cache
def champion(family="lognormal"):
    return trained(OLD, "glm", family=family).predictor


def challenge(data, against=None, kind="glm", options=None, **settings):
    config = configure(kind, options, **LOGNORMAL | settings)
    bundle, verdict = retrain(table_of(data), config, against or champion())
    assert Verdict.model_validate_json(verdict.model_dump_json()) == verdict
    return Predictor(bundle), verdict


def codes(verdict):
    return {(each.code, each.factor) for each in verdict.incompatibilities}


def test_a_first_version_has_no_verdict():
    assert retrain(table_of(OLD), configure("glm"), None)[1] is None


def test_a_routine_retrain_passes_and_is_fitted_to_every_row():
    challenger, verdict = challenge(SHUFFLED)
    assert verdict.is_better, verdict.reason
    assert (verdict.new_rows, verdict.claims_compared) == (2000, 800)
    assert challenger.manifest.data.rows == 4000


def test_the_true_family_replaces_a_wrong_one_and_not_the_reverse():
    better, worse = challenge(BOOK, champion("gamma"))[1], challenge(BOOK, family="gamma")[1]
    assert better.is_better
    assert "is better" in better.reason
    assert not worse.is_better
    assert "is worse" in worse.reason


def test_an_overfitted_challenger_is_not_judged_on_its_own_claims():
    noise = np.random.default_rng(0).integers(80, size=1400).astype(str)
    data = BOOK.head(1400).with_columns(zone="z" + pl.Series(noise))
    shrunk = trained(data.head(1000), "glm", {"formula": "x + group"}, **LOGNORMAL).predictor
    verdict = challenge(data, shrunk)[1]
    assert verdict.scores[0].difference > 0


def test_a_thinner_tail_does_not_win_because_no_large_claim_happened_to_be_held_out():
    book = prepare_training_set(table_of(BOOK), configure("glm")).claims
    held = book.take(book.amount < 30_000).take(slice(150))
    wide, thin = (
        Mixture("lognormal", 1).distribution(np.tile([1, 8.2, sigma], (150, 1)))
        for sigma in (1.05, 0.95)
    )
    far = compare_scores(wide, thin, held, book, SEVERITY)[2]
    assert (far.name, far.difference < 0) == ("far_tail_log_score", True)
    assert not is_clearly_better(far)


def test_prices_move_by_the_inflation_in_the_claims():
    verdict = challenge(OLD.with_columns(pl.col("amount") * 1.1))[1]
    mean, quantile, layer = verdict.price_moves
    for move in (mean, quantile):
        assert [move.change, move.change_p05, move.change_p95] == pytest.approx([0.1] * 3, abs=1e-4)
    assert layer.change > 0.1
    # Every one of these claims was fitted, at its old amount.
    assert (verdict.is_better, verdict.new_rows) == (False, 0)


@pytest.mark.parametrize("rows", [2000, 2150])
def test_too_few_new_claims_promote_nothing(rows):
    verdict = challenge(BOOK.head(rows).reverse())[1]
    assert (verdict.is_better, verdict.new_rows, verdict.scores) == (False, rows - 2000, ())
    assert "too few new claims" in verdict.reason


def test_a_few_heavy_weights_are_too_few_claims():
    verdict = challenge(BOOK.with_columns(w=1 + 999 * (pl.int_range(4000) % 50 == 0)), weight="w")[
        1
    ]
    assert "too few new claims" in verdict.reason


def test_rows_that_the_champion_only_scored_are_new_to_it():
    twin = trained(BOOK, "glm", holdout=0.25, refit=False, **LOGNORMAL).predictor
    assert challenge(BOOK, twin)[1].new_rows == 1000


def test_a_champion_with_no_fingerprints_is_kept():
    files = {name: each for name, each in champion().bundle.files.items() if name != ROWS_FILE}
    verdict = challenge(BOOK, Predictor(Bundle.seal(champion().manifest, files)))[1]
    assert not verdict.is_better
    assert "no record of the rows" in verdict.reason


def test_a_model_that_allows_for_limits_and_deductibles_beats_one_that_does_not():
    data = BOOK.filter(pl.col("amount") > 1000).select(
        "x", "group", capped=pl.col("amount") > 9000, amount=pl.col("amount").clip(None, 9000)
    )
    naive = trained(data.drop("capped").head(1500), "glm", **LOGNORMAL).predictor
    verdict = challenge(data, naive, censored="capped", truncation=1000)[1]
    assert verdict.scores[0].difference < -2 * verdict.scores[0].standard_error
    assert codes(verdict) == {("given_above", None)}


def test_a_lower_threshold_is_compared_above_the_champions_but_cannot_replace_it():
    high = trained(OLD.filter(pl.col("amount") > 2000), "glm", truncation=2000, **LOGNORMAL)
    verdict = challenge(BOOK, high.predictor)[1]
    assert not verdict.is_better
    assert codes(verdict) == {("given_above", None)}
    assert "It prices all claims, and the champion claims above 2,000." in verdict.reason
    assert abs(verdict.scores[0].difference) < 0.01


def test_point_masses_beat_a_model_without_them():
    fixed = pl.when(pl.int_range(4000) % 3 == 0).then(1204.0).otherwise("amount")
    data = BOOK.select(amount=fixed)
    smooth = trained(data.head(2000), "glm", **LOGNORMAL).predictor
    verdict = challenge(data, smooth, options={"point_masses": True})[1]
    assert verdict.is_better, verdict.reason
    assert verdict.new_rows == 2000


def test_frequency_models_are_compared_on_deviance():
    data = water_policies(30_000).frame.select("property_type", "occupants", "exposure", "claims")
    old = trained(data.head(15_000), "glm", **COUNTS).predictor
    routine = challenge(data, old, **COUNTS)[1]
    assert routine.is_better, routine.reason
    assert ([each.name for each in routine.scores], routine.new_rows) == (["deviance"], 15_000)
    assert codes(challenge(data, old, counts_above=500, **COUNTS)[1]) == {("counts_above", None)}
    assert ("other_quantity", None) in codes(challenge(BOOK, old)[1])


@pytest.mark.parametrize(
    ("data", "code", "factor"),
    [
        (BOOK.with_columns(age=pl.int_range(4000) % 7), "new_factor", "age"),
        (BOOK.drop("x"), "dropped_factor", "x"),
        (BOOK.with_columns(pl.col("group").replace("b", "c")), "lost_level", "group"),
        (BOOK.with_columns(x=pl.col("x") > 0), "changed_type", "x"),
    ],
)
def test_a_challenger_that_refuses_the_champions_requests_is_not_promoted(data, code, factor):
    challenger, verdict = challenge(data)
    with pytest.raises(RiskError):
        challenger.encoder.encode_risks([{"x": 0.5, "group": "b"}])
    assert (verdict.is_better, codes(verdict)) == (False, {(code, factor)})


def test_null_must_stay_accepted_but_may_become_so():
    gaps = BOOK.with_columns(x=pl.when(pl.int_range(4000) % 10 > 0).then("x"))
    lenient, verdict = challenge(gaps)
    assert not verdict.incompatibilities
    assert codes(challenge(BOOK, lenient)[1]) == {("null_refused", "x")}


def test_a_column_that_the_champion_ignored_may_still_be_sent():
    old = trained(OLD.with_row_index("claim_id"), "glm", **LOGNORMAL).predictor
    challenger, verdict = challenge(BOOK, old)
    assert old.manifest.data.identifiers == ("claim_id",)
    assert verdict.is_better, verdict.reason
    assert challenger.encoder.encode_risks([{"x": 0, "group": "a", "claim_id": 7}]).warnings


@pytest.mark.parametrize(("shape", "fault"), [(1.6, "is infinite"), (0.88, "away from the claims")])
def test_a_mean_that_is_made_beyond_the_claims_is_not_promoted(shape, fault):
    # Exact Pareto quantiles, less the largest few, so that the fitted index is known.
    amounts = 1000 * np.linspace(0, 1, 6002)[2:-1] ** -shape
    data = pl.DataFrame({"amount": np.random.default_rng(0).permutation(amounts)})
    old = trained(data.head(3000), "glm", family="gamma").predictor
    verdict = challenge(data, old, "spliced")[1]
    assert verdict.scores[0].difference < 0
    assert not verdict.is_better
    assert fault in verdict.reason


@pytest.mark.parametrize(("known", "passes"), [((), False), (("rows_totals",), True)])
def test_a_new_warning_about_rows_stops_a_promotion(known, passes, monkeypatch):
    def judge_warned(champion, challenger, *rest):
        return judge(champion, Predictor(warned(challenger.bundle, "rows_totals")), *rest)

    monkeypatch.setattr("training.promotion.retrain.judge", judge_warned)
    verdict = challenge(BOOK, Predictor(warned(champion().bundle, *known)))[1]
    assert (verdict.is_better, "rows_totals" in verdict.reason) == (passes, not passes)


def test_posterior_draws_and_refits_are_both_ranges():
    plain = champion().manifest
    drawn = StoredAlternative(name="glm", weight=1, family=plain.family, draws=59)
    posterior = plain.model_copy(update={"alternatives": (drawn,)})
    refitted = plain.model_copy(update={"replicate_families": (plain.family,)})
    assert incompatibilities(refitted, posterior) == ()
    assert [each.code for each in incompatibilities(posterior, plain)] == ["no_bootstrap"]


@pytest.mark.parametrize(
    ("rates", "codes"), [({"GBP": 1, "EUR": 0.9}, []), ({"GBP": 1.2, "EUR": 1}, ["other_currency"])]
)
def test_rates_may_move_but_the_models_own_currency_may_not(rates, codes):
    def converted(rates):
        data = OLD.with_columns(paid_in=pl.lit("GBP"))
        return trained(data, "glm", currency="paid_in", rates=rates, **LOGNORMAL).manifest

    found = incompatibilities(converted({"GBP": 1, "EUR": 0.85}), converted(rates))
    assert [each.code for each in found] == codes


def test_a_postcode_that_has_lost_its_claims_is_still_accepted():
    def with_postcodes(frame, first):
        codes = np.random.default_rng(0).integers(first, first + 100, len(frame))
        return frame.with_columns(postcode=pl.Series([f"N{code}" for code in codes]))

    options = {"credibility": True}
    old = trained(with_postcodes(OLD, 0), "glm", options, **LOGNORMAL).predictor
    new, verdict = challenge(with_postcodes(BOOK.tail(2000), 10), old, options=options)
    assert not verdict.incompatibilities
    assert len(new.manifest.feature_schema.features[-1].levels) == 110
