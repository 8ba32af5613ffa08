"""Short ways to fit a frame, and to read the result as serving does."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from model_registry.predictor import Predictor
from riskdata.files.read import read_table
from riskdata.table import Table
from training.config import load_config
from training.dataset import prepare_training_set
from training.fitting.onnx_export import export
from training.fitting.task import Task
from training.kinds.table import KINDS
from training.pipeline import train

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
needs_real_books = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")


def real_book(name):
    return read_table(SHARED / name)


def table_of(data):
    return data if isinstance(data, Table) else Table.from_frame(pl.DataFrame(data), "claims.csv")


def small(kind, **options):
    """Options that keep a network quick."""
    quick = {"hidden": [16], "members": 2, "max_epochs": 30} if options.get("hidden") != [] else {}
    return {
        name: quick[name] for name in quick if name in KINDS[kind].options.model_fields
    } | options


def configure(kind, options=None, **settings):
    defaults = {"target": "amount", "model": kind, "holdout": 0, "options": options or {}}
    return load_config(None, defaults | settings)


@dataclass
class Trained:
    bundle: object

    @property
    def manifest(self):
        return self.bundle.manifest

    @cached_property
    def predictor(self):
        return Predictor(self.bundle)

    def distribution(self, data):
        return self.predictor.distribution(self._encode(data))

    def describe(self, data=None):
        """The parameters of the first risk."""
        return self.manifest.family.describe(self.predictor.parameters(self._encode(data))[0])

    def coefficients(self, parameter):
        return {c.term: c.estimate for c in self.manifest.coefficients if c.parameter == parameter}

    def codes(self):
        return {finding.code for finding in self.manifest.notes + self.manifest.warnings}

    def _encode(self, data):
        if data is None:
            return np.zeros((1, 1))
        return self.predictor.encoder.encode_table(table_of(data)).matrix


def trained(data, kind, options=None, **settings):
    """Through the whole pipeline."""
    return Trained(train(table_of(data), configure(kind, options, **settings)))


def fitted_and_exported(data, kind, options=None, **settings):
    """The claims, the model in PyTorch, and the model as served."""
    config = configure(kind, options, **settings)
    book = prepare_training_set(table_of(data), config, config.checked_options())
    task = Task(book.claims, book.schema, config.chosen_family, config.seed)
    fitted = config.kind.fit(task, config.checked_options())
    return book.claims, fitted, export(fitted, book.claims.risks)


def dated(years):
    """Dates this many years into 2010."""
    return [str(date(2010, 1, 1) + timedelta(int(365.25 * each))) for each in years]


def regression_book(rows, seed=0, sigma=0.9):
    """Lognormal claims with mu = 8 + 0.8 x + 0.5 for group b."""
    rng = np.random.default_rng(seed)
    x, group = rng.uniform(-1, 1, rows).round(4), rng.choice(["a", "b"], rows, p=[0.6, 0.4])
    amount = rng.lognormal(8 + 0.8 * x + 0.5 * (group == "b"), sigma)
    return pl.DataFrame({"x": x, "group": group, "amount": amount})
