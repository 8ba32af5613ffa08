"""Keep a fit independent of the global settings of its caller, such as a notebook.

The default dtype and the random states need nothing here: training names the dtype of every tensor
that it makes, and draws only from generators of its own.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from lossdist.threads import usable_cores


@contextmanager
def standard_settings() -> Iterator[None]:
    """Run a block, or a decorated function, as in a new process. Restore the caller's after it."""
    with ExitStack() as stack:
        stack.enter_context(torch.inference_mode(False))
        stack.enter_context(torch.enable_grad())
        for device in ("cpu", "cuda") if torch.cuda.is_available() else ("cpu",):
            stack.enter_context(torch.autocast(device, enabled=False))
        # A device context slows every operation, so it is entered only when it is needed.
        if torch.get_default_device().type != "cpu":
            stack.enter_context(torch.device("cpu"))
        stack.enter_context(np.errstate(all="warn", under="ignore"))
        stack.enter_context(torch_threads(_thread_count()))
        # NumPy's matrices here are small, and its threads would spin against the fits' own.
        stack.enter_context(threadpool_limits(1, user_api="blas"))
        yield


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Give each PyTorch operation in the block `count` threads."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _thread_count() -> int:
    """PyTorch's own default, the physical cores or OMP_NUM_THREADS, within what may be used."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    count = int(asked) if asked.isdecimal() else torch.cpu.get_capabilities()["num_physical_cores"]
    return min(count or usable_cores(), usable_cores())
