"""Hear the signal to stop when it comes. uvicorn tells an application only once it has drained."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FrameType


@contextmanager
def on_stop_signal(action: Callable[[], None]) -> Iterator[None]:
    """Within the block, run `action` ahead of the present handlers of SIGTERM and SIGINT."""

    def handle(then: Callable[..., object], number: int, frame: FrameType | None) -> None:
        action()
        then(number, frame)

    with ExitStack() as restoring:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTERM, signal.SIGINT):
                if callable(present := signal.getsignal(number)):
                    signal.signal(number, partial(handle, present))
                    restoring.callback(signal.signal, number, present)
        yield
