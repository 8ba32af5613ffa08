"""Share independent work among the cores. The kernels, NumPy and ONNX Runtime release the GIL."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a chunk's arrays, so more would cost memory that callers don't expect.
_MOST_THREADS = 4
# Fewer risks than this take less time than starting threads for them.
RISKS_FOR_A_THREAD = 2048


def map_on_cores(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order, and the same whatever the number of cores."""
    threads = min(_usable_cores(), _MOST_THREADS, len(items))
    if threads < 2:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
