"""How long a process waits for its database."""

import time
from dataclasses import dataclass

_STOPPING_SECONDS = 2.0


@dataclass
class Deadlines:
    """Each limits one wait with no answer, so a large file may still cross a slow network."""

    read_seconds: float = 5
    write_seconds: float = 30
    """Longer, since a writer waits for its turn behind others."""
    is_stopping: bool = False
    """Once the process has been told to stop, every wait is short, even one that has begun."""

    def has_passed(self, since: float, seconds: float) -> bool:
        """Whether a wait that began at the monotonic time `since` must now end."""
        allowed = min(seconds, _STOPPING_SECONDS) if self.is_stopping else seconds
        return time.monotonic() - since > allowed
