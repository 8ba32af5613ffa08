import numpy as np
import polars as pl
import pytest

from model_registry.bundle import Bundle
from tailquote import load
from tailquote.errors import ModelWarning
from tests.model_registry.bundles import RISK
from tests.training.fits import dated, trained

EDGE, LATER = {"day": "2020-01-01"}, {"day": "2025-01-01"}


@pytest.fixture(scope="module")
def bundle():
    years = np.linspace(0, 10.001, 400)
    amounts = np.random.default_rng(0).lognormal(8, 0.5, 400) * 1.1**years
    book = {"day": dated(years), "amount": amounts}
    return trained(book, "glm", family="lognormal", schema={"dates": ["day"]}).bundle


@pytest.fixture
def growth(bundle, registry, refresh):
    """From `EDGE` to `LATER`, by the GLM's own coefficient."""
    registry.publish("m", bundle, promote=True)
    refresh()
    (slope,) = (each.estimate for each in bundle.manifest.coefficients if each.term == "day")
    return np.exp(5 * slope)


def quote(client, risk, model="m", **body):
    return client.post(f"/v1/models/{model}/quote", json={"risk": risk, **body}).json()


def test_a_date_is_priced_at_the_edge_unless_a_projection_is_asked_for(client, growth):
    edge, flat = quote(client, EDGE), quote(client, LATER)
    projected = quote(client, LATER, project_trend=True)

    (trend,), (warning, few) = client.get("/v1/models/m").json()["trends"], projected["warnings"]
    assert few["code"] == "few_claims"
    assert flat["mean"] == edge["mean"]
    assert projected["mean"] == pytest.approx(edge["mean"] * growth)
    assert (1 + trend["rate"]) ** 5 == pytest.approx(growth)
    assert (warning["code"], warning["factor"]) == ("projected_trend", "day")
    assert "5.00 years after" in warning["message"]
    assert f"{trend['rate']:+.1%} a year" in warning["message"]
    assert quote(client, EDGE, project_trend=True) == edge


def test_treaties_commands_and_python_project_alike(client, growth, tailquote, tmp_path):
    mean, frame = quote(client, EDGE)["mean"] * growth, pl.DataFrame([LATER])
    risks, out = tmp_path / "risks.csv", tmp_path / "out.csv"
    frame.with_columns(expected_claims=1).write_csv(risks)
    terms = {"severity_model": "m", "layers": [{"attachment": 0}], "project_trend": True}

    inline = client.post(
        "/v1/treaties/price", json=terms | {"risks": [{"risk": LATER, "expected_claims": 1}]}
    )
    filed = tailquote(
        "treaty", "m", risks, "--layer", "unlimited xs 0", "--project-trend", "--json"
    )
    for price in (inline.json(), filed.json()):
        assert price["total_expected_loss"] == pytest.approx(mean)
        assert "projected_trend" in [each["code"] for each in price["warnings"]]
    tailquote("score", "m", risks, "-o", out, "--project-trend")
    assert pl.read_csv(out)["mean"].item() == pytest.approx(mean)
    tailquote("simulate", "m", risks, "-o", out, "--project-trend")
    assert pl.read_csv(out)["amount"].mean() == pytest.approx(mean, rel=0.06)
    with pytest.warns(ModelWarning, match="projected_trend"):
        assert load("m").quote(frame, project_trend=True)["mean"].item() == pytest.approx(mean)
    assert "a year, with a standard error" in tailquote("models", "show", "m").out


@pytest.mark.usefixtures("growth")
def test_what_cannot_be_projected_says_so(client, bundle, registry, refresh):
    older = Bundle.seal(bundle.manifest.model_copy(update={"trends": ()}), bundle.files)
    registry.publish("older", older, promote=True)
    refresh()

    flat = quote(client, LATER, "older", project_trend=True)
    assert flat["mean"] == quote(client, EDGE)["mean"]
    assert [each["code"] for each in flat["warnings"]] == ["trend_not_projected", "few_claims"]
    assert "no trend to project" in quote(client, RISK, "bi", project_trend=True)["detail"]
    assert "at most 30 years" in quote(client, {"day": "9999-12-31"}, project_trend=True)["detail"]
