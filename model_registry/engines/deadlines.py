"""How long a process waits for its database."""

import time
from dataclasses import dataclass

_STOPPING_SECONDS = 2.0


@dataclass
class Deadlines:
    """Limits on each wait with no answer, so that a large file may still cross a slow network."""

    read_seconds: float = 5
    write_seconds: float = 30
    """A writer's limit, which is longer since it waits for its turn behind others."""
    is_stopping: bool = False
    """Whether the process was told to stop. Every wait is then short, even one that has begun."""

    def has_passed(self, since: float, seconds: float) -> bool:
        """Whether a wait that began at the monotonic time `since` must now end."""
        allowed = min(seconds, _STOPPING_SECONDS) if self.is_stopping else seconds
        return time.monotonic() - since > allowed
