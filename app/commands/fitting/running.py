"""What surrounds any fit that is run from the command line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from app.commands.output import console
from tailquote.command_error import CommandError

_TRAINING_ONLY = {"torch", "onnx", "formulaic"}


@contextmanager
def training_errors() -> Iterator[None]:
    """Restate training's errors, and its absence, for a command line that can't import it."""
    from training.errors import TrainingError

    try:
        yield
    except TrainingError as error:
        raise CommandError(str(error)) from error
    except ModuleNotFoundError as error:
        if str(error.name).partition(".")[0] not in _TRAINING_ONLY:
            raise
        raise CommandError(
            f"This install only serves: it has no {error.name}. To train, run "
            "pip install '.[train]' in the tailquote checkout."
        ) from error


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """On a terminal only, so that logs stay clean."""
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    screen = console(stderr=True)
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
