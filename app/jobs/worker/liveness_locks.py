"""File locks by which workers that share a home see each other die, with no lease to wait out."""

import errno
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO


@dataclass(frozen=True)
class LivenessLocks:
    folder: Path

    @contextmanager
    def held_by(self, worker: str) -> Iterator[None]:
        """Hold the worker's lock for the block. The system drops it however the process ends."""
        with ExitStack() as held:
            # Where the home can't be written, as in a read-only container, the lease does alone.
            with suppress(OSError):
                self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.folder.mkdir(exist_ok=True)
                file = held.enter_context((self.folder / worker).open("w"))
                _lock(file, to_hold=True)
            yield

    def has_died(self, worker: str) -> bool:
        """Whether the worker's lock file is here and unlocked. False for one on another host."""
        try:
            with (self.folder / worker).open() as file:
                _lock(file, to_hold=False)
        except OSError:
            return False
        return True

    def forget(self, worker: str) -> None:
        with suppress(OSError):
            (self.folder / worker).unlink()


def _lock(file: IO[str], *, to_hold: bool) -> None:
    """Take a file's lock, or only test it. On Windows this fails, and the lease does alone."""
    if sys.platform == "win32":
        raise OSError(errno.ENOSYS, "Windows has no flock")
    import fcntl

    fcntl.flock(file, fcntl.LOCK_EX if to_hold else fcntl.LOCK_SH | fcntl.LOCK_NB)
