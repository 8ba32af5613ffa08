"""Real commands and servers for a benchmark to call."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

TAILQUOTE = ("-m", "app.cli")


@dataclass(frozen=True)
class Server:
    url: str
    pid: int
    seconds_to_start: float

    def megabytes(self, figure: str = "VmRSS") -> float:
        """As Linux counts it. `VmHWM` is the peak."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(figure)) / 1024

    def cpu_seconds(self) -> float:
        """Of all its threads."""
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def variables(home: Path) -> dict[str, str]:
    return os.environ | {"TAILQUOTE_HOME": str(home), "TAILQUOTE_DATABASE_URL": ""}


def tailquote(home: Path, *arguments: object) -> str:
    command = [sys.executable, *TAILQUOTE, *map(str, arguments)]
    return subprocess.check_output(command, env=variables(home), text=True)


@contextmanager
def serving(
    home: Path, program: Sequence[str] = (*TAILQUOTE, "serve"), **settings: str
) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    start, url = time.perf_counter(), f"http://127.0.0.1:{port}"
    with subprocess.Popen(
        [sys.executable, *program, "--port", str(port)],
        env=variables(home) | settings,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            with httpx.Client() as client:
                while not _is_ready(client, url):
                    if process.poll() is not None:
                        raise SystemExit(f"The server for {home} did not start.")
                    time.sleep(0.02)
            yield Server(url, process.pid, time.perf_counter() - start)
        finally:
            process.terminate()


def _is_ready(client: httpx.Client, url: str) -> bool:
    try:
        return client.get(f"{url}/readyz").is_success
    except httpx.TransportError:
        return False
