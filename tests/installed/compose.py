"""The compose file as Docker Compose itself reads it, and its services run on this machine."""

import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import sqlalchemy as sa

from tests.installed.environments import Environment, Running, host_variables
from tests.installed.images import Image

# Each of these means something in a URL, a shell, YAML or a .env file.
AWKWARD_PASSWORD = 'p@ss:/w%40rd?#$HOME &"é\\x'


def configure(sources: Path, folder: Path, dotenv: str, *options: str):
    """The outcome of `docker compose config`, for a user whose `.env` holds `dotenv`."""
    shutil.copy(sources / "docker-compose.yml", folder)
    (folder / ".env").write_text(dotenv, encoding="utf-8")
    program = Path(sys.executable).with_name("docker-compose")
    shell = Environment(folder, {"PATH": host_variables()["PATH"], "HOME": str(folder)})
    return shell.attempt(program, *options, "config", "--format", "json")


def read_services(sources: Path, folder: Path, *options: str, settings: str = "") -> dict:
    done = configure(
        sources, folder, f"POSTGRES_PASSWORD='{AWKWARD_PASSWORD}'\n{settings}", *options
    )
    assert done.returncode == 0, done.stderr
    # The output is a compose file again, so its dollar signs are escaped.
    return json.loads(done.stdout.replace("$$", "$"))["services"]


@dataclass(frozen=True)
class Service:
    """A service whose database and port are swapped for ones that exist on this machine."""

    definition: dict
    image: Image
    database: sa.URL
    port: int

    def container(self, user: int | None = None) -> Environment:
        settings = dict(self.definition["environment"])
        url = sa.make_url(settings["TAILQUOTE_DATABASE_URL"]).set(
            username=self.database.username,
            host=self.database.host,
            port=self.database.port or 5432,
            database=self.database.database,
        )
        settings["TAILQUOTE_DATABASE_URL"] = url.render_as_string(hide_password=False)
        return self.image.container(settings, user)

    @property
    def command(self) -> list[str]:
        arguments = self.definition["command"] or self.image.command
        return self._on_our_port([*self.image.entrypoint, *arguments])

    def run(self, *arguments: str | Path, user: int | None = None) -> str:
        """`docker compose run SERVICE ARGUMENTS`"""
        return self.container(user).run(*self.image.entrypoint, *arguments)

    def is_healthy(self) -> bool:
        return self.container().attempt(*self._on_our_port(self.image.healthcheck)).returncode == 0

    @contextmanager
    def up(self, log: Path) -> Iterator[Running]:
        """`docker compose up --wait SERVICE`"""
        with self.container().start(*self.command, log=log) as running:
            running.wait_until(self.is_healthy)
            yield running

    def _on_our_port(self, command: list[str]) -> list[str]:
        for published in self.definition.get("ports", []):
            command = [word.replace(str(published["target"]), str(self.port)) for word in command]
        return command
