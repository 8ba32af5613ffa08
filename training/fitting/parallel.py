"""Using the cores: one thread inside a fit, and several fits side by side."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from threading import Event
from typing import TypeVar

import torch

from training.fitting.task import Task

Result = TypeVar("Result")

# The fits share the interpreter's lock, so more would only queue for it.
_MOST_AT_ONCE = 3


@contextmanager
def torch_threads(*, one: bool) -> Iterator[None]:
    """Small tensors are quickest on one thread, where sums also don't depend on the core count."""
    before = torch.get_num_threads()
    torch.set_num_threads(1 if one else before)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def run_in_threads(task: Task, jobs: Sequence[Callable[[Task], Result]], noun: str) -> list[Result]:
    """Each job's result on the task, in order. An interrupt stops them at their next epoch."""
    stopped, results = Event(), list[Result]()

    def stop_if_told(activity: str, share: float) -> None:
        if stopped.is_set():
            raise InterruptedError

    quiet = replace(task, progress=stop_if_told)
    with (
        torch_threads(one=True),
        ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE)) as pool,
    ):
        futures = [pool.submit(job, quiet) for job in jobs]
        try:
            for future in futures:
                task.progress(f"{noun} {len(results) + 1} of {len(jobs)}", len(results) / len(jobs))
                results.append(future.result())
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)
    return results
