"""A progress bar for a fit."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 20


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Give a callback that draws a fit's progress on a terminal.

    Anywhere else it writes a line now and then, so that a short fit leaves a log clean.
    """
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    screen = Console(stderr=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task("Reading", total=1.0)
        furthest, last_line = 0.0, time.monotonic()

        def report(activity: str, share: float) -> None:
            # Early stopping can only guess how far it has to go, and a bar should not retreat.
            nonlocal furthest, last_line
            furthest = max(furthest, share)
            bar.update(task, description=activity, completed=furthest)
            if not screen.is_terminal and time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                print(f"{furthest:4.0%} {activity}", file=sys.stderr, flush=True)

        yield report
