"""A way to a test's database that can be cut or frozen, and restored."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import sqlalchemy as sa


@contextmanager
def interruptible(url, registry):
    """The URL to serve from, and a function that takes the database down or brings it back."""
    address = sa.make_url(url)
    if address.get_backend_name() == "sqlite":
        # A file has no server to stop, so the table that every operation reads goes missing.
        def rename(is_down):
            names = ("aliases", "away") if is_down else ("away", "aliases")
            with registry.database.writing() as connection:
                connection.exec_driver_sql("ALTER TABLE {} RENAME TO {}".format(*names))

        yield url, rename
        return

    with _relayed(address, freezes=False) as way:
        yield way


def freezable(url):
    """Like `interruptible`, but PostgreSQL's connections stay open and nothing crosses them."""
    return _relayed(sa.make_url(url), freezes=True)


@contextmanager
def _relayed(address, *, freezes):
    down, ended = threading.Event(), threading.Event()

    def is_open():
        while freezes and down.is_set() and not ended.wait(0.02):
            pass
        return not (ended.is_set() or (down.is_set() and not freezes))

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                socket.create_connection((address.host, address.port or 5432)) as far,
            ):
                other = {self.request: far, far: self.request}
                while is_open():
                    for side in select.select(list(other), [], [], 0.05)[0]:
                        if not (content := side.recv(65536)) or not is_open():
                            return
                        other[side].sendall(content)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        relayed = address.set(host="127.0.0.1", port=relay.server_address[1])
        try:
            yield (
                relayed.render_as_string(False),
                lambda is_down: (down.set if is_down else down.clear)(),
            )
        finally:
            ended.set()
            relay.shutdown()
