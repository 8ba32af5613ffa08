import math

import numpy as np
import pytest
import torch
from scipy import stats

from model_registry.bundle import GRAPH_FILE
from tests.training.fits import (
    configure,
    fitted_and_exported,
    regression_book,
    small,
    table_of,
    trained,
)
from training.data.folds import hold_out, without
from training.dataset import prepare_training_set
from training.errors import ExportError
from training.fitting import onnx_export as exporting

BOOK = regression_book(1000)


def test_a_graph_that_differs_from_the_fit_is_refused(monkeypatch):
    claims, fitted, _ = fitted_and_exported(BOOK, "glm")
    other = fitted_and_exported(BOOK.head(999), "glm")[2].content
    monkeypatch.setattr(exporting, "to_onnx", lambda module, example: other)

    with pytest.raises(ExportError, match="does not match"):
        exporting.export(fitted, claims.risks)


def test_a_fit_with_a_non_finite_output_is_refused():
    claims, fitted, _ = fitted_and_exported(BOOK, "glm")
    with torch.no_grad():
        fitted.models[0].start[0] = math.inf

    with pytest.raises(ExportError, match="not finite"):
        exporting.export(fitted, claims.risks)


def test_the_reported_score_is_the_served_models_on_rows_that_it_never_saw():
    model = trained(BOOK, "glm", family="lognormal", holdout=0.3, refit=False)
    claims = prepare_training_set(table_of(BOOK), configure("glm")).claims
    rows = hold_out(claims, 0.3, seed=0)
    kept, held_out = without(claims, rows), claims.take(rows)

    slopes, *_ = np.linalg.lstsq(np.column_stack([np.ones(700), kept.risks]), np.log(kept.amount))
    sigma = np.std(np.log(kept.amount) - kept.risks @ slopes[1:])
    expected = stats.lognorm(sigma, scale=np.exp(slopes[0] + held_out.risks @ slopes[1:]))
    nll = next(score for score in model.manifest.metrics.scores if score.name == "nll")
    assert nll.value == pytest.approx(-expected.logpdf(held_out.amount).mean(), abs=1e-6)
    assert nll.glm > nll.value
    assert (model.manifest.data.rows, model.manifest.metrics.held_out_rows) == (700, 300)


def test_by_default_the_published_model_has_seen_every_row():
    scored, unscored = (trained(BOOK, "glm", holdout=share) for share in (0.2, 0))
    assert scored.bundle.files[GRAPH_FILE] == unscored.bundle.files[GRAPH_FILE]
    assert scored.manifest.metrics.refitted


def test_a_network_stops_early_on_noise():
    noise = {"x": BOOK["x"], "amount": BOOK["amount"].shuffle(seed=1)}
    model = trained(noise, "cann", small("cann", max_epochs=5000))
    assert "not_converged" not in model.codes()
    assert "not_converged" in trained(BOOK, "mdn", small("mdn", max_epochs=2, scale=False)).codes()
