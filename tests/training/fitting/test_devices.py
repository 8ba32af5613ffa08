"""Where fits run, and that no tensor is left on the wrong device. One test needs a GPU."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from subprocess import CalledProcessError

import numpy as np
import polars as pl
import pytest
import torch

from model_registry.bundle import GRAPH_FILE
from tests.messages import refused
from tests.training.fits import configure, regression_book, small, table_of, trained
from tests.training.fitting.pretend_gpu import PretendGpu, WrongDeviceError
from tests.training.kinds.test_conformance import CASES, awkward_book
from training.data.synthetic import water_policies
from training.dataset import prepare_training_set
from training.errors import ConfigError, TrainingError
from training.fitting import devices, loop
from training.fitting.devices import gpu_fault, run_on_device, running_total
from training.fitting.model import TorchModel
from training.fitting.task import Task
from training.kinds.table import KINDS
from training.validation.cross_validation import cross_validate

COUNTS = {"target": "claims", "family": "poisson", "exposure": "exposure"}
ON_DEVICE = CASES | {
    "poisson glm": ("glm", {"ridge": "auto"}, COUNTS),
    "poisson cann": ("cann", {}, COUNTS),
    "cann on a user's glm": ("cann", {"glm_column": "tariff"}, {}),
}


@pytest.fixture
def gpu(monkeypatch):
    # Every operation is met in the first step, and each costs far more under the stand-in.
    for name in ("_SETTLING_STEPS", "_ITERATIONS", "_ROUNDS"):
        monkeypatch.setattr(f"training.fitting.loop.{name}", 1)
    gpu = PretendGpu()
    # A mode belongs to one thread.
    pool = partial(ThreadPoolExecutor, initializer=gpu.__enter__)
    monkeypatch.setattr("training.fitting.parallel.ThreadPoolExecutor", pool)
    # Only as training's own choice sees it: PyTorch itself would go looking for a driver.
    monkeypatch.setattr("training.fitting.devices.is_available", lambda: True)
    monkeypatch.setattr("training.fitting.devices._ROWS_FOR_A_GPU", 300)
    return gpu


@pytest.fixture
def fit_on_gpu(gpu):
    def fit(name):
        kind, options, settings = ON_DEVICE[name]
        options = small(kind, **options)
        options |= {"max_epochs": 2} if "max_epochs" in options else {}
        data = water_policies(1000).frame if settings is COUNTS else None
        data = awkward_book("censored" in settings) if data is None else data
        if "glm_column" in options:
            data = data.with_columns(tariff=pl.lit(5000.0))
        config = configure(kind, options, **settings)
        book = prepare_training_set(table_of(data), config, config.checked_options())
        with gpu:
            task = partial(Task, book.claims, book.schema, config.chosen_family, 0)
            fitted = run_on_device(
                "cuda", lambda device: config.kind.fit(task(device), config.checked_options())
            )
            # All that follows a fit, from its checks to its export, expects the CPU.
            for each in filter(None, (fitted, fitted.anchor)):
                for model in each.models:
                    model.law(torch.from_numpy(book.claims.risks)).parameters().detach().numpy()
        return gpu

    return fit


@pytest.mark.parametrize("name", ON_DEVICE)
def test_a_fit_keeps_its_tensors_on_one_device_and_returns_to_the_cpu(fit_on_gpu, name):
    assert fit_on_gpu(name).calls_on_gpu > 100


def test_the_stand_in_notices_claims_left_on_the_cpu(fit_on_gpu, monkeypatch):
    batch = TorchModel.batch

    def forgetful(model, claims, *dtype, **named):
        made = batch(model, claims, *dtype, **named)
        return replace(made, amount=torch.from_numpy(claims.amount))

    monkeypatch.setattr(TorchModel, "batch", forgetful)
    with pytest.raises(WrongDeviceError, match="both devices"):
        fit_on_gpu("glm")


def test_the_stand_in_notices_a_tensor_that_is_not_registered_to_move(fit_on_gpu, monkeypatch):
    monkeypatch.setattr(torch.nn, "Buffer", lambda tensor: tensor)
    with pytest.raises(WrongDeviceError, match="both devices"):
        fit_on_gpu("mdn")


def test_the_stand_in_notices_numpy_on_the_gpu(fit_on_gpu, monkeypatch):
    monkeypatch.setattr(torch.Tensor, "cpu", lambda tensor: tensor)
    with pytest.raises(WrongDeviceError, match="numpy"):
        fit_on_gpu("mdn")


def test_a_running_total_on_the_gpu_is_a_cumulative_sum(gpu):
    with gpu:
        totals = running_total(torch.tensor([[1.0, 2.0, 4.0]]).to("cuda")).tolist()
    assert totals == [[1, 3, 7]]


@pytest.fixture
def train_beside(gpu, monkeypatch):
    """Trains with the stand-in around the fits, and not around the export, which it would upset."""

    def watched(function):
        def call(*arguments):
            with gpu:
                return function(*arguments)

        return call

    monkeypatch.setattr("training.fitting.network.fit", watched(loop.fit))
    monkeypatch.setattr("training.fitting.linear.fit", watched(loop.fit))
    monkeypatch.setattr("training.fitting.parallel.ThreadPoolExecutor", ThreadPoolExecutor)
    monkeypatch.setattr("training.fitting.devices.gpu_fault", watched(gpu_fault))

    def train(kind="mdn", rows=400, **settings):
        options = small(kind) | ({"max_epochs": 2} if kind == "mdn" else {})
        return trained(regression_book(rows), kind, options, **settings)

    return train


def fail_on_gpu(monkeypatch, error, after_calls):
    compute = PretendGpu.__torch_function__

    def failing(gpu, *arguments, **options):
        result = compute(gpu, *arguments, **options)
        if gpu.calls_on_gpu > after_calls:
            gpu.calls_on_gpu = after_calls
            raise error
        return result

    monkeypatch.setattr(PretendGpu, "__torch_function__", failing)


TOO_OLD = RuntimeError("CUDA error: no kernel image is available\nFor debugging, consider"), 0
FULL = torch.OutOfMemoryError("CUDA out of memory."), 500


@pytest.mark.parametrize(
    ("kind", "rows", "device"), [("mdn", 400, "cuda"), ("mdn", 200, "cpu"), ("glm", 400, "cpu")]
)
def test_auto_gives_the_gpu_only_networks_on_large_books(train_beside, gpu, kind, rows, device):
    model = train_beside(kind, rows)
    assert model.manifest.device == device
    assert (gpu.calls_on_gpu > 0) == (device == "cuda")
    assert "gpu_not_used" not in model.codes()
    assert not torch.are_deterministic_algorithms_enabled()


@pytest.mark.parametrize(("fault", "said"), [(TOO_OLD, "no kernel image"), (FULL, "out of memory")])
def test_when_the_gpu_fails_auto_gives_the_cpus_model(train_beside, monkeypatch, fault, said):
    fail_on_gpu(monkeypatch, *fault)
    model, expected = train_beside(), train_beside(device="cpu")
    assert model.manifest.device == "cpu"
    assert said in next(x.message for x in model.manifest.notes if x.code == "gpu_not_used")
    assert model.bundle.files[GRAPH_FILE] == expected.bundle.files[GRAPH_FILE]


def test_a_comparison_loses_no_model_to_a_full_gpu(train_beside, monkeypatch):
    fail_on_gpu(monkeypatch, *FULL)
    configs = {"mdn": configure("mdn", small("mdn", max_epochs=2))}
    board = cross_validate(table_of(regression_book(800)), configs, 2)
    assert board.entries[0].failure is None
    assert "out of memory" in board.notes[-1]


@pytest.mark.parametrize(
    ("fault", "error", "said"),
    [(TOO_OLD, ConfigError, "no kernel image"), (FULL, TrainingError, "memory.*--device cpu")],
)
def test_a_gpu_that_was_asked_for_is_not_replaced(train_beside, monkeypatch, fault, error, said):
    fail_on_gpu(monkeypatch, *fault)
    with refused(error, said):
        train_beside(device="cuda")


@pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no GPU")
@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_on_a_real_gpu_finds_the_true_median(kind):
    model = trained(regression_book(4000), kind, small(kind), family="lognormal", device="cuda")
    median = model.distribution({"x": [0.0], "group": ["a"]}).quantile(0.5)
    assert model.manifest.device == "cuda"
    assert median.item() == pytest.approx(np.exp(8), rel=0.2)


@pytest.mark.parametrize("fault", [RuntimeError("CUDA error"), CalledProcessError(1, "gcc")])
def test_a_gpus_failure_is_not_taken_for_a_failed_candidate(monkeypatch, fault):
    monkeypatch.setattr(devices, "gpu_fault", lambda: None)
    monkeypatch.setattr(devices, "is_available", lambda: True)

    def candidates(device):
        # As `auto` sets a candidate aside.
        with suppress(TrainingError, RuntimeError), device.for_fit(is_network=True, rows=10):
            raise fault

    with refused(TrainingError, "failed on the GPU"):
        devices.run_on_device("cuda", candidates)


def test_an_old_driver_is_named(monkeypatch, tmp_path):
    (file := tmp_path / "version").write_text("NVRM version: Kernel Module  535.104.05  Sat")
    monkeypatch.setattr(devices, "_DRIVER", file)
    monkeypatch.setattr(devices, "is_available", lambda: False)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    assert devices.gpu_fault() == "its driver is 535, and this build of PyTorch needs 580 or later"
