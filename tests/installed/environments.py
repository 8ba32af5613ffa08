"""Run programs in an installation that can't see the checkout or its `.venv`."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

_PATIENCE_SECONDS = 180
_INSTALL_SECONDS = 1800


def host_variables() -> dict[str, str]:
    """What pip needs to reach its index, less whatever could lead back to the checkout."""
    ours = ("PYTHON", "VIRTUAL_ENV", "TAILQUOTE_", "NUMBA_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return kept | {"PATH": os.defpath}


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@dataclass(frozen=True)
class Running:
    process: subprocess.Popen
    log: Path

    def wait_until(self, holds: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not holds():
            assert self.process.poll() is None, f"It stopped:\n{self.log.read_text()}"
            assert time.monotonic() < deadline, f"Gave up waiting:\n{self.log.read_text()}"
            time.sleep(0.3)

    def wait_until_ready(self, client: httpx.Client) -> None:
        def is_ready() -> bool:
            try:
                return client.get("/readyz").is_success
            except httpx.TransportError:
                return False

        self.wait_until(is_ready)


@dataclass(frozen=True)
class Environment:
    """A working folder and the only variables that a program gets. `prefix` leads each command."""

    folder: Path
    variables: Mapping[str, str]
    prefix: Sequence[str] = ()

    def attempt(self, *command: str | Path) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [*self.prefix, *command],
            cwd=self.folder,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_INSTALL_SECONDS,
        )

    def run(self, *command: str | Path) -> str:
        """The output of a command that must succeed."""
        done = self.attempt(*command)
        assert done.returncode == 0, f"{command} failed:\n{done.stdout}\n{done.stderr}"
        return done.stdout

    @contextmanager
    def start(self, *command: str, log: Path) -> Iterator[Running]:
        with log.open("w") as output:
            process = subprocess.Popen(
                [*self.prefix, *command],
                cwd=self.folder,
                env=self.variables,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        try:
            yield Running(process, log)
        finally:
            process.terminate()
            try:
                process.wait(_PATIENCE_SECONDS)
            finally:
                process.kill()
