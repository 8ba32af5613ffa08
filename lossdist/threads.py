"""Share independent work among the cores. The kernels, NumPy and ONNX Runtime release the GIL."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Each thread holds a chunk's arrays, so more would cost memory that callers don't expect.
_MOST_THREADS = 4
# Fewer risks than this take less time than starting threads for them.
RISKS_FOR_A_THREAD = 2048

_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def map_on_cores(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in order, and the same whatever the number of cores."""
    threads = min(usable_cores(), _MOST_THREADS, len(items))
    if threads < 2:
        return list(map(work, items))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and its container's CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_cpu_quotas(_OWN_CGROUPS, _CGROUP_ROOT)])


@cache
def _cpu_quotas(own_cgroups: Path, root: Path) -> tuple[int, ...]:
    """The quota, in cores rounded up, of each cgroup of this process and of each one above it."""
    try:
        lines = own_cgroups.read_text().splitlines()
    except (OSError, UnicodeDecodeError):
        return ()
    quotas = []
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            mount, files = root, ["cpu.max"]
        elif "cpu" in controllers.split(","):
            mount, files = root / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        # A container may see its own cgroup at the mount, while `path` is the host's name for it.
        group = Path(path.lstrip("/"))
        quotas += [_read_quota(mount / each, files) for each in (group, *group.parents)]
    return tuple(quota for quota in quotas if quota > 0)


def _read_quota(folder: Path, files: Sequence[str]) -> int:
    """A cgroup's quota in cores, rounded up; 0 for none, which v1 writes as -1 and v2 as "max"."""
    try:
        quota, period = " ".join((folder / name).read_text() for name in files).split()
        return max(math.ceil(int(quota) / int(period)), 0)
    except (OSError, ValueError):
        return 0
