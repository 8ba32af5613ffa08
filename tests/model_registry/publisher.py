"""A process that publishes, for tests to race or to kill: `publisher URL race|stall`.

It prints a line at the moment of interest, and goes on when its standard input closes.
"""

import sys

import sqlalchemy as sa

from model_registry.registry import Registry
from tests.model_registry.bundles import mixture_bundle


def pause():
    print("paused", flush=True)
    sys.stdin.read()


def race(url):
    import alembic.command  # noqa: F401  (imported now, so that the racers start level)

    bundle = mixture_bundle()
    pause()
    with Registry(url) as registry:
        for _ in range(5):
            print(registry.publish("bi", bundle, promote=True).version)


def stall(url):
    def after_last_write(_connection, _cursor, statement, *_):
        if statement.startswith("INSERT INTO alias_moves"):
            pause()

    with Registry(url) as registry:
        sa.event.listen(registry.database.engine, "after_cursor_execute", after_last_write)
        registry.publish("bi", mixture_bundle(1), promote=True)


if __name__ == "__main__":
    {"race": race, "stall": stall}[sys.argv[2]](sys.argv[1])
