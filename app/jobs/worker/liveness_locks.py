"""File locks by which workers that share a home see each other die, with no lease to wait out."""

import fcntl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path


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
                fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def has_died(self, worker: str) -> bool:
        """Whether the worker's lock file is here and unlocked. False for one on another host."""
        try:
            with (self.folder / worker).open() as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError:
            return False
        return True

    def forget(self, worker: str) -> None:
        with suppress(OSError):
            (self.folder / worker).unlink()
