"""What a process does for tests to race it or to kill it.

It sends a word down its pipe at the moment of interest, and goes on when it gets one back.
"""

import sqlalchemy as sa

from model_registry.registry import Registry
from tests.model_registry.bundles import mixture_bundle


def pause(pipe):
    pipe.send("paused")
    pipe.recv()


def race(url, pipe):
    bundle = mixture_bundle()
    pause(pipe)
    with Registry(url) as registry:
        pipe.send([registry.publish("bi", bundle, promote=True).version for _ in range(5)])


def stall(url, pipe):
    def after_last_write(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT INTO alias_moves"):
            pause(pipe)

    with Registry(url) as registry:
        sa.event.listen(registry.database.engine, "after_cursor_execute", after_last_write)
        registry.publish("bi", mixture_bundle(1), promote=True)
