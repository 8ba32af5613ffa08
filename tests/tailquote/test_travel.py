"""A model prices alike wherever it is sent: to a process, a cluster, or over HTTP as a file."""

import io
import json
import pickle
import sys

import polars as pl
import pytest
from fastapi.testclient import TestClient
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

import tailquote
from app.api.application import create_app
from app.cli import build_cli
from model_registry.registry import Registry
from tests.model_registry.bundles import mixture_bundle

pytestmark = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")

RISKS = pl.DataFrame({"id": range(60), "region": ["north", "south"] * 30, "age": range(20, 80)})
BAD = RISKS.with_columns(region=pl.when(pl.col("id") == 7).then(pl.lit("mars")).otherwise("region"))


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.setenv("TAILQUOTE_DATABASE_URL", url := f"sqlite:///{tmp_path / 'registry.db'}")
    with Registry(url) as registry:
        registry.publish("bi", mixture_bundle())
    return url


@pytest.fixture
def scored(url, tmp_path):
    """What `tailquote score` writes."""
    RISKS.write_parquet(given := tmp_path / "risks.parquet")
    words = ["score", "bi", str(given), "--out", str(out := tmp_path / "out.parquet")]
    assert CliRunner().invoke(build_cli(), [*words, "--layer", "4k xs 1k"]).exit_code == 0
    return pl.read_parquet(out)


def test_a_model_that_has_quoted_is_pickled_and_needs_no_registry(url, monkeypatch):
    model = tailquote.load("bi")
    before, sent = model.quote(RISKS), pickle.dumps(model)
    monkeypatch.setenv("TAILQUOTE_DATABASE_URL", "sqlite:////nowhere/registry.db")
    assert_frame_equal(pickle.loads(sent).quote(RISKS), before)


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_a_file_is_scored_over_http_as_on_the_command_line(url, scored, file_format):
    form = {"terms": json.dumps({"layers": [{"attachment": 1000, "limit": 4000}]})}
    api = create_app(lambda: Registry(url))
    with TestClient(api, "http://localhost", client=("127.0.0.1", 1)) as client:
        good, bad = (
            client.post(
                "/v1/models/bi/score",
                files={"file": ("risks.csv", each.write_csv())},
                data=form | {"format": file_format},
            )
            for each in (RISKS, BAD)
        )
        unset = {"risk": {"region": "north", "age": 40}, "quantiles": None}
        assert client.post("/v1/models/bi/quote", json=unset).json()["quantiles"] == []
    figures = getattr(pl, f"read_{file_format}")(io.BytesIO(good.content))
    assert (figures.columns, good.headers["x-tailquote-model"]) == (scored.columns, "bi@1")
    assert_frame_equal(figures.select(pl.col(pl.Float64)), scored.select(pl.col(pl.Float64)))
    assert (bad.status_code, bad.json()["errors"][0]["row"]) == (422, 9)


@pytest.mark.spark
def test_two_executors_give_what_score_does_and_name_a_bad_row(url, scored, monkeypatch):
    import pyspark
    from pyspark.sql import SparkSession

    from tailquote.spark import quote_spark

    model = tailquote.load("bi")
    monkeypatch.delenv("TAILQUOTE_DATABASE_URL")
    home = pyspark.__path__[0]
    for name, value in {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_HOME": home}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PYSPARK_PYTHON", sys.executable)
    monkeypatch.setenv("SPARK_SCALA_VERSION", "2.13")
    builder = SparkSession.builder.master("local-cluster[2,1,1024]")
    with builder.config("spark.ui.enabled", "false").getOrCreate() as spark:
        good, bad = (spark.createDataFrame(x.to_arrow()).repartition(4) for x in (RISKS, BAD))
        figures = pl.DataFrame(quote_spark(model, good, layers="4k xs 1k").toArrow()).sort("id")
        assert_frame_equal(figures, scored)
        with pytest.raises(Exception, match=r"mars.*'id': 7"):
            quote_spark(model, bad).collect()
