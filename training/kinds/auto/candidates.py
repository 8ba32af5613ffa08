"""Fit candidates side by side, leave out those that fail, and record how each did."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeVar

import numpy as np

from lossdist.arrays import FloatArray
from model_registry.manifest import Candidate
from training.errors import TrainingError
from training.fitting.memory import is_exhaustion
from training.fitting.parallel import run_in_threads
from training.fitting.task import Task
from training.metrics.scores import paired_gap

Result = TypeVar("Result")

DRAWS = 59
"""The posterior draws that all candidates share. The third from each end bounds a 90% range."""


def fit_each(
    task: Task, jobs: Mapping[str, Callable[[Task], Result]], failures: dict[str, str]
) -> dict[str, Result]:
    """The results by name. Why any other job failed is added to `failures`."""

    def attempt(name: str, own: Task) -> Result | None:
        try:
            return jobs[name](own)
        # NumPy, SciPy and PyTorch report numerical trouble as the last three.
        except (TrainingError, ArithmeticError, RuntimeError, ValueError) as error:
            if is_exhaustion(error):
                raise
            failures[name] = str(error)
            return None

    # The slowest are listed last, and go first so that no core waits for one at the end.
    results = run_in_threads(
        task, [partial(attempt, name) for name in list(jobs)[::-1]], "candidate"
    )
    return {name: x for name, x in zip(jobs, results[::-1], strict=True) if x is not None}


def draw_counts(weights: FloatArray) -> list[int]:
    """How many of the draws each candidate gets."""
    ends = np.round(np.cumsum(weights) / weights.sum() * DRAWS)
    return [int(count) for count in np.diff(ends, prepend=0)]


def record(
    losses: Mapping[str, FloatArray],
    tail_losses: Mapping[str, FloatArray],
    counts: FloatArray,
    weights: Mapping[str, float],
) -> list[Candidate]:
    """The candidates' records. They are ranked by their tail losses, if they have any."""
    ranked = tail_losses or losses
    best, found = min(ranked.values(), key=lambda rows: rows @ counts), []
    for name, rows in losses.items():
        gap, error = paired_gap(ranked[name], best, counts)
        tail = np.average(tail_losses[name], weights=counts) if tail_losses else None
        found.append(
            Candidate(
                name=name,
                weight=weights.get(name, 0.0),
                score=np.average(rows, weights=counts),
                tail_score=tail,
                gap=gap,
                gap_error=error,
            )
        )
    return found


def set_aside(failures: Mapping[str, str]) -> list[Candidate]:
    return [Candidate(name=name, set_aside=why) for name, why in sorted(failures.items())]
