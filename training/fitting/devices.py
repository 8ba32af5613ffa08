"""Where a fit runs."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from subprocess import SubprocessError
from threading import Lock
from typing import TypeVar

import torch
from torch.cuda import is_available

from model_registry.manifest import Finding
from tailquote.messages import mention
from training.errors import ConfigError, TrainingError

Result = TypeVar("Result")

# A smaller book is fitted in batches of a few hundred rows, too little work to keep a GPU busy.
# The figure is a judgement, and has not been measured.
_ROWS_FOR_A_GPU = 50_000
_DRIVER = Path("/proc/driver/nvidia/version")
_DRIVERS_NEEDED = {"12": 525, "13": 580}
"""By the major version of CUDA."""


class _GpuFailedError(Exception):
    """A GPU's failure. Not a `TrainingError`, which would only drop one candidate or one refit."""


@dataclass(eq=False)
class Device:
    """Places each fit of one training run, and remembers what happened."""

    asked: str = "cpu"
    notes: tuple[Finding, ...] = ()
    used: str = "cpu"
    """The device used, which is `cuda` once any fit has run on the GPU."""
    restore: ExitStack = field(default_factory=ExitStack)
    _lock: Lock = field(default_factory=Lock)

    @contextmanager
    def for_fit(self, *, is_network: bool, rows: int) -> Iterator[torch.device]:
        suits_a_gpu = is_network and rows >= _ROWS_FOR_A_GPU
        wanted = self.asked == "cuda" or (self.asked == "auto" and suits_a_gpu)
        if not (wanted and self._start_gpu()):
            yield torch.device("cpu")
            return
        try:
            yield torch.device("cuda")
        # PyTorch has no one class for these: cuBLAS out of memory is a plain RuntimeError.
        except (RuntimeError, SubprocessError) as error:
            raise _GpuFailedError(_first_line(error)) from error

    def _start_gpu(self) -> bool:
        with self._lock:
            if self.used == "cpu" and not self.notes and is_available():
                if fault := gpu_fault():
                    self.notes = (_on_the_cpu(fault),)
                else:
                    self.restore.enter_context(_deterministic())
                    self.used = "cuda"
            return self.used == "cuda"


def run_on_device(asked: str, run: Callable[[Device], Result]) -> Result:
    """Run some fits. If `auto`'s GPU fails, all start again, and give what the CPU alone would."""
    if asked == "cuda" and (fault := gpu_fault()):
        raise ConfigError(
            f"{mention('device', 'cuda')} needs a GPU that PyTorch can use ({fault})."
        )
    device = Device(asked)
    try:
        with device.restore:
            return run(device)
    except _GpuFailedError as error:
        if asked == "cuda":
            advice = f"Try {mention('device', 'cpu')}."
            raise TrainingError(f"The fit failed on the GPU ({error}). {advice}") from error
        note = _on_the_cpu(str(error))
    return run(Device("cpu", (note,)))


def gpu_fault() -> str | None:
    """Why no GPU can be used. One that is too old for this PyTorch still counts as available."""
    if not is_available():
        return _old_driver() or "there is none here"
    try:
        ones = torch.ones(2, 2, device="cuda", dtype=torch.float32)
        (ones @ ones).sum().item()
    except (RuntimeError, torch.cuda.DeferredCudaCallError) as error:
        return _first_line(error)
    return None


def _old_driver() -> str | None:
    if not (torch.version.cuda and _DRIVER.exists()):
        return None
    found = re.search(r"\s(\d{3})\.\d+", _DRIVER.read_text())
    needed = _DRIVERS_NEEDED.get(torch.version.cuda.partition(".")[0], 0)
    if found and int(found[1]) < needed:
        return f"its driver is {found[1]}, and this build of PyTorch needs {needed} or later"
    return None


def running_total(values: torch.Tensor) -> torch.Tensor:
    """`cumsum` on the last axis, which PyTorch lists as having no deterministic form on CUDA."""
    if values.device.type == "cpu":
        return values.cumsum(-1)
    size = values.shape[-1]
    return values @ values.new_ones(size, size).triu()


@contextmanager
def _deterministic() -> Iterator[None]:
    """Make the block repeatable. CUDA sums `index_select` and `gather` gradients in any order."""
    before = torch.get_deterministic_debug_mode()
    torch.set_deterministic_debug_mode("error")
    try:
        yield
    finally:
        torch.set_deterministic_debug_mode(before)


def _on_the_cpu(fault: str) -> Finding:
    message = f"Fitted on the CPU, because the GPU failed ({fault})."
    return Finding(code="gpu_not_used", message=message)


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
