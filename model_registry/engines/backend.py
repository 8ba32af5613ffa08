"""What `Database` needs from each kind of database."""

from contextlib import AbstractContextManager
from typing import Protocol

import sqlalchemy as sa


class Backend(Protocol):
    engine: sa.Engine

    def reading(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that sees one moment."""

    def writing(self) -> AbstractContextManager[sa.Connection]:
        """A transaction that holds the writers' lock. The caller commits it."""

    def setting_up(self) -> AbstractContextManager[None]:
        """Take turns with other processes at creating a library's tables."""

    def erase_deleted(self) -> bool:
        """Clear deleted rows out of the files that are ours. False if it must be tried again."""

    def is_disk_full(self, error: BaseException) -> bool:
        """Whether that is the cause of the driver's error."""
