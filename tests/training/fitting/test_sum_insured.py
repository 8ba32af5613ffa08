from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import special, stats

from lossdist import measures
from riskdata.errors import RiskError
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.inspection import inspect_table
from tests.lossdist import rebuilt
from tests.messages import printed, refused
from tests.training.fits import configure, fitted_and_exported, small, table_of, trained
from training.bootstrap import bootstrap
from training.dataset import prepare_training_set
from training.errors import BookError, ConfigError
from training.fitting.onnx_export import export
from training.fitting.sum_insured import fit_within_sum_insured
from training.fitting.task import Task
from training.kinds.glm import GlmOptions, fit_glm_kind
from training.kinds.table import KINDS
from training.promotion.compatibility import incompatibilities

INSURED = {"sum_insured": "value"}
RATIOS = (np.arange(2000) + 0.5) / 2000
# Bernegger (1997), The Swiss Re exposure curves and the MBBEFD distribution class: c = 3.
B, G = np.exp(3.1 - 0.15 * 3 * 4), np.exp(3 * (0.78 + 0.12 * 3))


def values(rows, rng):
    return np.exp(rng.normal(11, 0.8, rows)).round(-2)


def bernegger_book(rows):
    rng = np.random.default_rng(0)
    survival = (1 - B) / ((G - 1) * B ** (1 - RATIOS) + 1 - G * B)
    ratio = np.interp(-rng.random(rows), np.r_[-1, -survival, -1 / G], np.r_[0, RATIOS, 1])
    value = values(rows, rng)
    return pl.DataFrame({"value": value, "amount": ratio * value})


def burnt_book(rows):
    """A fifth are total losses: 10% of brick buildings, and 30% of timber ones."""
    rng = np.random.default_rng(0)
    value, timber = values(rows, rng), rng.random(rows) < 0.5
    ratio = np.minimum(rng.lognormal(-3, 1, rows), 1)
    ratio[rng.random(rows) < np.where(timber, 0.3, 0.1)] = 1
    walls = np.where(timber, "timber", "brick")
    return pl.DataFrame({"value": value, "walls": walls, "amount": ratio * value})


def test_auto_recovers_berneggers_exposure_curve():
    model = trained(bernegger_book(950), "auto", **INSURED)
    claims, shares = model.distribution({"value": [60_000]}), np.array([0.1, 0.3, 0.6])
    curve = np.log(((G - 1) * B + (1 - G * B) * B**shares) / (1 - B)) / np.log(G * B)
    found = measures.increased_limit_factor(claims, 60_000 * shares, 60_000)[0]
    assert found == pytest.approx(curve, abs=0.04)
    mean_ratio = np.log(G * B) * (1 - B) / (np.log(B) * (1 - G * B))
    assert measures.mean(claims) == pytest.approx(60_000 * mean_ratio, rel=0.15)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_finds_the_chance_of_a_total_loss_and_pays_no_more(kind):
    book = burnt_book(900)
    _, fitted, served = fitted_and_exported(book, kind, small(kind), **INSURED)
    risks = np.array([[0, 60_000], [1, 60_000], [0, 1000], [0, 1e9]], dtype=float)
    claims, insured = served.distribution(risks), risks[:, 1:]
    total = claims.survival(insured * (1 - 1e-12))[:, 0]
    assert sorted(total[:2]) == pytest.approx([0.1, 0.3], abs=0.08)
    assert not claims.survival(insured).any()
    assert claims.layers(5000, 20_000).expected_loss[2] == 0
    described = served.family.describe(served.graph.run(risks)[0])
    assert rebuilt.layer_moment(described, 0, np.inf) == pytest.approx(measures.mean(claims)[0])

    inner = [each.fitted for each in fitted.alternatives[:1]]
    inner += [replace(x.fitted, models=(x.draws,)) for x in fitted.alternatives if x.draws][:1]
    for each in [*inner, *filter(None, [fitted.anchor])]:
        assert not export(each, risks).distribution(risks).survival(insured).any()


@pytest.fixture(scope="module")
def glm():
    return trained(burnt_book(3000), "glm", family="lognormal", holdout=0.2, **INSURED)


def test_a_glm_keeps_the_damage_ratio_far_outside_the_training_range(glm):
    sums = np.array([1000, 60_000, 5e6])
    found = measures.mean(glm.distribution({"value": sums, "walls": ["timber"] * 3})) / sums
    partial = np.exp(-2.5) * special.ndtr(2) + stats.norm.sf(3)
    assert found == pytest.approx(0.3 + 0.7 * partial, rel=0.3)
    assert found[1] == pytest.approx(0.3 + 0.7 * partial, rel=0.06)
    assert not glm.manifest.warnings


def test_a_quote_must_give_a_positive_sum_insured(glm):
    for risk in ({}, {"value": 0}, {"value": None}):
        with pytest.raises(RiskError, match=r"'value'.*a positive number"):
            glm.predictor.encoder.encode_risks([{"walls": "brick", **risk}])


def test_bootstrap_refits_are_capped_too():
    book = prepare_training_set(table_of(burnt_book(100)), configure("glm", **INSURED))

    def with_refit(task):
        return replace(fit_glm_kind(task, GlmOptions()), refit=with_refit)

    task = Task(book.claims, book.schema, "lognormal")
    (refit,) = bootstrap(task, fit_within_sum_insured(with_refit, task).refit, 1)
    assert refit.distribution(np.array([[0, 1000.0]])).quantile(0.999) == 1000


@pytest.mark.parametrize("settings", [{"features": []}, {"features": ["value"]}])
def test_the_sum_insured_is_a_factor_whatever_the_features(settings):
    model = trained(burnt_book(100), "glm", **settings, **INSURED)
    assert [each.name for each in model.manifest.feature_schema.features] == ["value"]


def test_a_formula_need_not_name_the_sum_insured():
    model = trained(burnt_book(100), "glm", {"formula": "walls"}, **INSURED)
    assert model.distribution({"value": [10], "walls": ["brick"]}).quantile(0.5) == 10


@pytest.mark.parametrize(
    ("value", "message"),
    [(1.0, "row 4, column 'amount'.* above its sum insured"), (0.0, "row 4.* insures nothing")],
)
def test_a_row_that_contradicts_its_sum_insured_is_named(value, message):
    book = burnt_book(100)
    book[2, "value"] = value
    with refused(BookError, message):
        trained(book, "glm", **INSURED)


def test_counts_have_no_sum_insured():
    with refused(ConfigError, "does not support --sum-insured"):
        trained(burnt_book(100), "glm", family="poisson", **INSURED)


def test_a_forgotten_flag_is_warned_of_and_stops_a_promotion(glm):
    book = burnt_book(300)
    plain = trained(book, "glm")
    assert "unflagged_sum_insured" in plain.codes()
    assert "sum_insured" in {x.code for x in incompatibilities(glm.manifest, plain.manifest)}
    (warning,) = inspect_table(table_of(book), DataSettings(target="amount")).warnings
    assert "--sum-insured value" in printed(warning)
    assert not inspect_table(table_of(book), DataSettings(target="amount", **INSURED)).warnings
