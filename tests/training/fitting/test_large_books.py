"""A large book is fitted in pieces, from a start on a sample. Here the limits are made small."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from lossdist import measures
from tailquote.quoting.measures import QUANTILES
from tailquote.quoting.ranges import varied_figures
from tailquote.quoting.requested import RequestedFigures
from tests.training.fits import regression_book, small, table_of, trained
from training.data.claims import Claims
from training.data.point_masses import has_spikes
from training.errors import OutOfMemoryError
from training.fitting import memory


@pytest.fixture
def _large(monkeypatch):
    monkeypatch.setattr("training.data.claims._LARGE_BOOK", 2000)
    monkeypatch.setattr("training.fitting.bayes.designed_claims.SAMPLE", 500)
    monkeypatch.setattr("training.fitting.bayes.likelihood._CHUNK", 3000)


@pytest.mark.usefixtures("_large")
def test_every_row_counts_in_the_price_and_in_its_range():
    rng, rows = np.random.default_rng(0), 20_000
    x = rng.choice([-1.0, 1.0], rows)
    # Far too slight for the sample to show.
    logs = rng.normal(8 + 0.03 * x, 0.5)
    model = trained({"x": x, "amount": np.exp(logs)}, "auto")

    medians = model.distribution({"x": [-1.0, 1.0]}).quantile(0.5)[:, 0]
    assert_allclose(np.log(medians), [logs[x < 0].mean(), logs[x > 0].mean()], atol=0.006)
    risk = model.predictor.encoder.encode_table(table_of({"x": [1.0]})).matrix
    draws = varied_figures(model.predictor, risk, RequestedFigures({QUANTILES: [0.5]})).samples
    # The standard error of a mean of half the rows. The sample's would be 6 times as large.
    assert 0.9 < np.log(draws[:, 0, 1]).std() / (0.5 / 10_000**0.5) < 2


@pytest.mark.usefixtures("_large")
def test_idle_factors_stay_out_however_many_rows_there_are():
    rng, frame = np.random.default_rng(1), regression_book(20_000)
    frame = frame.with_columns(idle=pl.Series([f"l{at}" for at in rng.integers(0, 40, 20_000)]))
    new = pl.DataFrame({"idle": [f"l{at}" for at in range(40)], "x": 0.0, "group": "a"})
    # Each level's own average would be out by 0.04.
    assert np.log(measures.mean(trained(frame, "auto").distribution(new))).std() < 0.01


def test_networks_are_for_a_large_book_only_if_its_amounts_have_spikes():
    rng, ones = np.random.default_rng(2), np.ones(100_000)
    smooth = rng.lognormal(7, 1, len(ones)) * np.where(rng.random(len(ones)) < 0.05, 30, 1)
    spiked = np.where(rng.random(len(ones)) < 0.03, rng.normal(1200, 15, len(ones)), smooth)
    books = [Claims(ones[:, None], y, ones, ones, ones < 0, 0 * ones) for y in (smooth, spiked)]
    assert [*map(has_spikes, books)] == [False, True]


@pytest.mark.parametrize(("kind", "options"), [("glm", {"ridge": "auto"}), ("gamlss", {})])
def test_a_sparse_design_gives_the_coefficients_of_a_dense_one(monkeypatch, kind, options):
    frame = regression_book(3000)
    dense = trained(frame, kind, options).manifest.coefficients
    monkeypatch.setattr("training.predictors.linear.MOST_DENSE_CELLS", 0)
    monkeypatch.setattr("training.predictors.sparse._CELLS_AT_A_TIME", 1000)
    sparse = trained(frame, kind, options).manifest.coefficients
    assert_allclose([x.estimate for x in sparse], [x.estimate for x in dense], atol=1e-5)


def test_a_network_is_the_same_if_its_inputs_are_made_for_each_batch(monkeypatch):
    frame, options = regression_book(1000), small("cann", max_epochs=3)
    kept = measures.mean(trained(frame, "cann", options).distribution(frame))
    monkeypatch.setattr("training.fitting.model._MOST_INPUT_BYTES", 10_000)
    assert_allclose(measures.mean(trained(frame, "cann", options).distribution(frame)), kept, 1e-5)


def test_a_fit_that_memory_cannot_hold_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 50_000)
    with pytest.raises(OutOfMemoryError, match=r"1,000 rows of 2 factors needs at least .* 'x'"):
        trained(regression_book(1000), "auto")


@pytest.mark.parametrize(
    "error", [MemoryError(), RuntimeError("CPUAllocator: can't allocate memory")]
)
def test_running_out_in_one_candidate_is_an_error_and_not_a_poorer_model(monkeypatch, error):
    def exhausted(*arguments):
        raise error

    monkeypatch.setattr("training.fitting.bayes.shapes.ShapeFitter.fit_tail", exhausted)
    with pytest.raises(OutOfMemoryError, match="Memory ran out in the fit to 500 rows"):
        trained(regression_book(500), "auto")


def test_free_memory_is_the_least_that_any_limit_leaves(monkeypatch, tmp_path):
    files = {
        "meminfo": "MemTotal: 900 kB\nMemAvailable: 500 kB\nSwapFree: 100 kB\n",
        "memory.stat": "anon 1000\nfile 90000\n",
        "memory.max": "max\n",
        "limits": "Max address space         unlimited            unlimited            bytes\n",
        "status": "Name:\tpython\nVmSize:\t      100 kB\n",
    }
    for name, place in {"_SYSTEM": "meminfo", "_CGROUP": "", "_PROCESS": ""}.items():
        monkeypatch.setattr(memory, name, tmp_path / place)

    def free(**changed):
        for name, text in (files | changed).items():
            (tmp_path / name).write_text(text)
        return memory.free_bytes()

    assert free() == 600 * 1024
    assert free(**{"memory.max": "5000\n"}) == 4000
    assert free(limits="Max address space 112400 unlimited bytes\n") == 10_000
