"""Keep a worker running beside a server."""

import logging
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from importlib.util import find_spec

from pydantic import Field

from app.background import in_background
from tailquote.errors import TailquoteError
from tailquote.settings import Settings

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 30.0
_GRACE_SECONDS = 10
_STANDARD_ERROR = 2

logger = logging.getLogger(__name__)


class WorkerSettings(Settings):
    job_attempts: int = Field(default=3, ge=1)
    worker_lease_seconds: float = Field(default=60, ge=1, le=86_400)
    worker_poll_seconds: float = Field(default=0.5, ge=0.01, le=60)
    worker_niceness: int = Field(default=10, ge=0, le=19)


def running_worker() -> AbstractContextManager[None]:
    """A `tailquote worker` that restarts if it dies, and ends with the block or this process."""
    # No restart would cure either of these.
    WorkerSettings.read()
    if find_spec("torch") is None:
        raise TailquoteError(
            "This install only serves: it has no torch, which a worker needs. Run "
            "pip install '.[train]' in the tailquote checkout, or run the worker elsewhere."
        )
    # -P, or a file in the working directory could be imported in place of a library.
    return supervised([sys.executable, "-P", "-m", "tailquote", "worker", "--until-input-ends"])


def supervised(command: Sequence[str]) -> AbstractContextManager[None]:
    """Keep a command running. Its input closes when this process ends, even by `kill -9`."""

    def keep_running(ending: threading.Event) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while True:
            started = time.monotonic()
            code = _run_until(ending, command)
            if ending.is_set():
                return
            if time.monotonic() - started > _LONGEST_PAUSE_SECONDS:
                pause = _FIRST_PAUSE_SECONDS
            logger.warning("The worker ended with code %d. Restarting it in %g s.", code, pause)
            if ending.wait(pause):
                return
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    return in_background("worker-supervision", keep_running)


def _run_until(ending: threading.Event, command: Sequence[str]) -> int:
    # In a group of its own, Ctrl-C does not look like a crash. A session of its own would also
    # do that, but Linux shares the processor evenly among sessions, whatever their niceness.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=_STANDARD_ERROR, process_group=0
    ) as child:
        while child.poll() is None and not ending.wait(0.2):
            pass
        child.terminate()
        try:
            child.wait(_GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()
    return child.returncode
