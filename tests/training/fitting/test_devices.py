"""No tensor is left on the wrong device. Only the last test needs a GPU."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
import pytest
import torch

from tests.training.fits import configure, regression_book, small, table_of, trained
from tests.training.fitting.pretend_gpu import GPU, PretendGpu, WrongDeviceError
from tests.training.kinds.test_conformance import CASES, awkward_book
from training.data.synthetic import water_policies
from training.dataset import prepare_training_set
from training.fitting.model import TorchModel
from training.fitting.task import Task
from training.kinds.table import KINDS

COUNTS = {"target": "claims", "family": "poisson", "exposure": "exposure"}
ON_DEVICE = CASES | {
    "poisson glm": ("glm", {"ridge": "auto"}, COUNTS),
    "poisson cann": ("cann", {}, COUNTS),
    "cann on a user's glm": ("cann", {"glm_column": "tariff"}, {}),
}


@pytest.fixture
def fit_on_gpu(monkeypatch):
    # Every operation is met in the first step, and each costs far more under the stand-in.
    for name in ("_SETTLING_STEPS", "_ITERATIONS", "_ROUNDS"):
        monkeypatch.setattr(f"training.fitting.loop.{name}", 1)
    gpu = PretendGpu()
    # A mode belongs to one thread.
    pool = partial(ThreadPoolExecutor, initializer=gpu.__enter__)
    monkeypatch.setattr("training.fitting.parallel.ThreadPoolExecutor", pool)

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
            task = Task(book.claims, book.schema, config.chosen_family, device=GPU)
            fitted = config.kind.fit(task, config.checked_options())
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

    def forgetful(model, claims, *dtype):
        made = batch(model, claims, *dtype)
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


@pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no GPU")
@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_on_a_real_gpu_finds_the_true_median(kind):
    model = trained(regression_book(4000), kind, small(kind), family="lognormal", device="cuda")
    median = model.distribution({"x": [0.0], "group": ["a"]}).quantile(0.5)
    assert model.manifest.device == "cuda"
    assert median.item() == pytest.approx(np.exp(8), rel=0.2)
