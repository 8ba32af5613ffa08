"""Training neither depends on nor changes the global settings of its caller."""

import pickle
import random
import threading
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
import torch

from tests.training.fits import regression_book, small, trained
from training.fitting.parallel import run_in_threads
from training.fitting.task import Task
from training.kinds.table import KINDS


@contextmanager
def unusual_notebook():
    threads = torch.get_num_threads()
    torch.set_default_dtype(torch.float64)
    torch.set_default_device("meta")
    torch.set_num_threads(3)
    try:
        strict = warnings.catch_warnings(action="error")
        with torch.inference_mode(), torch.autocast("cpu"), np.errstate(all="raise"), strict:
            yield
    finally:
        torch.set_default_dtype(torch.float32)
        torch.set_default_device(None)
        torch.set_num_threads(threads)


def global_settings():
    return (
        torch.get_default_dtype(),
        torch.get_default_device(),
        torch.is_grad_enabled(),
        torch.is_inference_mode_enabled(),
        torch.is_autocast_enabled("cpu"),
        torch.get_num_threads(),
        torch.get_rng_state().tolist(),
        pickle.dumps(np.random.get_state()),  # noqa: NPY002
        np.geterr(),
        list(warnings.filters),
    )


@pytest.fixture
def random_calls(monkeypatch):
    """Uses of Python's own generator. Its state won't do: other tests' threads may draw from it."""
    calls, others = [], set(threading.enumerate()) - {threading.current_thread()}

    def noting(name, function):
        def call(*arguments, **named):
            if threading.current_thread() not in others:
                calls.append(name)
            return function(*arguments, **named)

        return call

    for name in random.__all__:
        if name.islower():
            monkeypatch.setattr(random, name, noting(name, getattr(random, name)))
    return calls


@pytest.mark.parametrize("kind", KINDS)
def test_a_notebooks_settings_give_the_same_model_and_are_left_as_they_were(kind, random_calls):
    options = small(kind)
    options |= {"max_epochs": 2} if "max_epochs" in options else {}
    claims = regression_book(300)
    usual = trained(claims, kind, options).bundle
    with unusual_notebook():
        before = global_settings()
        random_calls.clear()
        unusual = trained(claims, kind, options).bundle
        assert global_settings() == before
    assert not random_calls
    assert unusual.files == usual.files


def test_fits_take_turns_when_the_process_may_use_one_core(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: {0}, raising=False)

    def job(task):
        threading.Event().wait(0.02)
        return threading.get_ident()

    assert len(set(run_in_threads(Task(None, None, "gamma"), [job] * 3, "fit"))) == 1
