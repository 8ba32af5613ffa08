"""How a worker's process is told to stop."""

import os
import select
import signal
import sys
from collections.abc import Callable


def listen_for_stop(*, until_input_ends: bool) -> Callable[[], None]:
    """A function that blocks until SIGTERM or SIGINT has come, or standard input has closed."""
    told, tell = os.pipe()
    os.set_blocking(tell, False)
    # Any thread may receive a signal, and only this is sure to wake the main one.
    signal.set_wakeup_fd(tell)

    def insist_next_time(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, insist_next_time)

    def wait() -> None:
        watched = [told, sys.stdin.fileno()] if until_input_ends else [told]
        while told not in select.select(watched, [], [])[0] and os.read(watched[-1], 4096):
            pass

    return wait
