"""A progress bar for a fit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Give a callback that draws a fit's progress, on a terminal only so that logs stay clean."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    screen = Console(stderr=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task("Reading", total=1.0)
        furthest = 0.0

        def report(activity: str, share: float) -> None:
            # Early stopping can only guess how far it has to go, and a bar should not retreat.
            nonlocal furthest
            furthest = max(furthest, share)
            bar.update(task, description=activity, completed=furthest)

        yield report
