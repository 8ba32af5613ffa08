"""Using the cores: one thread inside a fit, and several fits side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import TypeVar

from lossdist.threads import usable_cores
from training.fitting.global_settings import torch_threads
from training.fitting.task import Task

Result = TypeVar("Result")

# The fits share the interpreter's lock, so more would only queue for it.
_MOST_AT_ONCE = 3


def run_in_threads(task: Task, jobs: Sequence[Callable[[Task], Result]], noun: str) -> list[Result]:
    """Each job's result on the task, in order. An interrupt stops them at their next epoch."""
    stopped, results = Event(), list[Result]()

    def stop_if_told(activity: str, share: float) -> None:
        if stopped.is_set():
            raise InterruptedError

    quiet = replace(task, progress=stop_if_told)
    with (
        torch_threads(1),
        ThreadPoolExecutor(min(usable_cores(), _MOST_AT_ONCE)) as pool,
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
