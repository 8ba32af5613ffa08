"""How a worker's process is told to stop."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable


def listen_for_stop(*, until_input_ends: bool) -> Callable[[], None]:
    """A function that blocks until SIGTERM or SIGINT has come, or standard input has closed."""
    # Sockets, and a thread for the input, because Windows can't wait on two pipes at once.
    told, tell = socket.socketpair()
    tell.setblocking(False)
    # Any thread may receive a signal, and only this is sure to wake the main one.
    signal.set_wakeup_fd(tell.fileno())

    def insist_next_time(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, insist_next_time)

    def tell_when_input_ends() -> None:
        try:
            while os.read(sys.stdin.fileno(), 4096):
                pass
        finally:
            tell.send(b"\0")

    def wait() -> None:
        if until_input_ends:
            threading.Thread(target=tell_when_input_ends, name="input", daemon=True).start()
        told.recv(1, socket.MSG_PEEK)

    return wait
