"""Real processes, forked from one that has done the slow imports and loaded the kernels."""

import multiprocessing
import os
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from app.cli import main
from tests.app.waiting import eventually
from tests.installed.environments import free_port

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["tests.app.preloaded"])


@dataclass(frozen=True)
class Server:
    process: multiprocessing.Process
    client: httpx.Client
    log: Path

    def exit_code(self):
        self.process.join(60)
        return self.process.exitcode


def start(target, *arguments, log=None, **settings):
    """The process has these `TAILQUOTE_` settings, and no others."""
    process = _PROCESSES.Process(target=_run, args=(settings, log, target, *arguments))
    process.start()
    return process


def command_line(*arguments):
    main(arguments)


def new_interpreter(*arguments):
    """For a server with several processes, which can't start them from a forked one."""
    os.execv(sys.executable, [sys.executable, "-m", "app.cli", *arguments])


@contextmanager
def serving(folder, *flags, program=command_line, **settings):
    """`tailquote serve`. Each request has a new connection, so every process gets its share."""
    port = free_port()
    log, settings = folder / f"{port}.log", {"home": folder} | settings
    process = start(program, "serve", f"--port={port}", *flags, log=log, **settings)
    options = {"limits": httpx.Limits(max_keepalive_connections=0), "trust_env": False}

    def is_ready():
        assert process.is_alive(), log.read_text()
        try:
            return client.get("/readyz").is_success
        except httpx.TransportError:
            return False

    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, **options) as client:
            eventually(is_ready, 180)
            yield Server(process, client, log)
    finally:
        process.terminate()
        process.join(60)
        process.kill()


def _run(settings, log, target, *arguments):
    for name in [name for name in os.environ if name.startswith("TAILQUOTE_")]:
        del os.environ[name]
    os.environ.update({f"TAILQUOTE_{name.upper()}": str(x) for name, x in settings.items()})
    if log:
        with log.open("w") as file:
            os.dup2(file.fileno(), 2)
    target(*arguments)
