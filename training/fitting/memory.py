"""Refusing a fit that memory can't hold, before it starts if that can be foreseen."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from riskdata.schema import FEW_LEVELS, Feature, Schema
from riskdata.text import show
from tailquote.messages import mention
from training.errors import OutOfMemoryError
from training.fitting.options import Options

_PROCESS, _SYSTEM, _CGROUP = Path("/proc/self"), Path("/proc/meminfo"), Path("/sys/fs/cgroup")
_GIB = 2**30
# Bytes that a fit is sure to need at once, so that none is refused that would have finished.
_FOR_A_ROW, _FOR_A_FACTOR, _FOR_A_COLUMN = 100, 8, 4
# A line and its ramps, unless the number has few values.
_COLUMNS_OF_A_NUMBER = 6
_REMEDY = (
    f"Name fewer {mention('features')}, train on fewer rows, or use a machine with more memory."
)
# PyTorch and LightGBM have no class of their own for it.
_SIGNS = ("can't allocate memory", "not enough memory", "bad_alloc", "can't start new thread")


def check_room(rows: int, schema: Schema, options: Options) -> None:
    widths = {each.name: _columns(each, options) for each in schema.features}
    for_a_row = _FOR_A_ROW + _FOR_A_FACTOR * len(widths) + _FOR_A_COLUMN * sum(widths.values())
    if (free := free_bytes()) is not None and rows * for_a_row > free:
        widest = sorted(widths, key=lambda name: -widths[name])[:3]
        raise OutOfMemoryError(
            f"A fit to {rows:,} rows of {len(widths):,} factors needs at least "
            f"{rows * for_a_row / _GIB:.2f} GiB more memory, and {free / _GIB:.2f} GiB is free. "
            + (f"These take the most: {', '.join(map(show, widest))}. " if widest else "")
            + _REMEDY
        )


@contextmanager
def explaining_exhaustion(rows: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_exhaustion(error):
            raise
        raise OutOfMemoryError(f"Memory ran out in the fit to {rows:,} rows. {_REMEDY}") from None


def is_exhaustion(error: Exception) -> bool:
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in _SIGNS)


def free_bytes() -> int | None:
    """The least that the machine, the container and `ulimit -v` allow; None except on Linux."""
    found = []
    with suppress(OSError, KeyError, ValueError):
        system = _figures(_SYSTEM)
        found.append(1024 * (system["MemAvailable:"] + system["SwapFree:"]))
    with suppress(OSError, KeyError, ValueError):
        held = _figures(_CGROUP / "memory.stat")["anon"]
        found.append(int((_CGROUP / "memory.max").read_text()) - held)
    with suppress(OSError, KeyError, ValueError, IndexError):
        most = (_PROCESS / "limits").read_text().split("Max address space")[1].split()[0]
        found.append(int(most) - 1024 * _figures(_PROCESS / "status")["VmSize:"])
    return max(min(found), 0) if found else None


def _figures(file: Path) -> dict[str, int]:
    lines = (line.split() for line in file.read_text().splitlines())
    return {words[0]: int(words[1]) for words in lines if words[1:] and words[1].isdecimal()}


def _columns(feature: Feature, options: Options) -> int:
    """A factor's number of columns in the additive model's design. That of a GLM is sparse."""
    if not (options.credibility or options.has_trees):
        return 2
    if feature.kind == "numeric":
        return _COLUMNS_OF_A_NUMBER
    is_derived = options.credibility and len(feature.labels) > FEW_LEVELS
    return 2 if is_derived else len(feature.labels)
