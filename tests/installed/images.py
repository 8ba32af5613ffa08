"""Follow a Dockerfile with no Docker: an image is a folder, and its paths are moved into it.

A new virtual environment stands in for the base image. Commands run on this machine, so an
instruction or a program that is not known here is an error, never skipped.
"""

import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from string import Template

from tests.installed.environments import Environment, host_variables

_IMAGE_PATH = re.compile(r"(?<![\w./])/(?=(opt|var|usr/local)/)")
_PROGRAMS = {"python", "chmod"}


@dataclass
class Image:
    root: Path
    variables: dict[str, str] = field(default_factory=dict)
    workdir: str = "/"
    user: int = 0
    entrypoint: list[str] = field(default_factory=list)
    command: list[str] = field(default_factory=list)
    healthcheck: list[str] = field(default_factory=list)

    def path(self, inside: str) -> Path:
        return self.root / PurePosixPath(self.workdir, inside).relative_to("/")

    def container(self, settings: Mapping[str, str], user: int | None = None) -> Environment:
        """Where the image's commands run. Only root can run them as another user."""
        variables = self._moved_variables() | {"HOME": str(self.path("."))} | dict(settings)
        if os.geteuid() != 0:
            return Environment(self.path("."), variables)
        user = self.user if user is None else user
        as_user = [shutil.which("setpriv"), f"--reuid={user}", f"--regid={user}", "--clear-groups"]
        # Python itself may lie in a folder private to root, so the user may read anything.
        # What it may write is still decided by the image's permissions.
        reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
        return Environment(self.path("."), variables, [*as_user, *reading])

    def run(self, script: str, arguments: Mapping[str, str]) -> None:
        programs = {step.split()[0] for step in script.split("&&")}
        assert programs <= _PROGRAMS, f"Can't run {programs - _PROGRAMS} outside a container."
        variables = host_variables() | dict(arguments) | self._moved_variables()
        Environment(self.path("."), variables).run("/bin/sh", "-c", self._moved(script))

    def _moved(self, text: str) -> str:
        return _IMAGE_PATH.sub(f"{self.root}/", text)

    def _moved_variables(self) -> dict[str, str]:
        return {name: self._moved(value) for name, value in self.variables.items()}


class Builder:
    """Builds each stage once, with every argument at its default."""

    def __init__(self, context: Path, dockerfile: Path, folder: Path) -> None:
        self._context, self._folder = context, folder
        self._stages = _read_stages(dockerfile)
        self._built: dict[str, Image] = {}

    def build(self, stage: str) -> Image:
        if stage not in self._built:
            parent, instructions = self._stages[stage]
            image = self._start_from(parent, self._folder / stage)
            arguments: dict[str, str] = {}
            for keyword, text in instructions:
                self._follow(image, keyword, text, arguments)
            self._built[stage] = image
        return self._built[stage]

    def _start_from(self, parent: str, root: Path) -> Image:
        root.mkdir()
        if parent in self._stages:
            below = self.build(parent)
            # Links save copying a gigabyte, and pip replaces files rather than writing into them.
            shutil.copytree(
                below.root, root, symlinks=True, copy_function=os.link, dirs_exist_ok=True
            )
            if os.geteuid() == 0:
                for home in below.root.glob("var/lib/*"):
                    os.chown(root / home.relative_to(below.root), home.stat().st_uid, -1)
            return replace(below, root=root, variables=dict(below.variables))
        ours = f"python:{sys.version_info.major}.{sys.version_info.minor}-"
        assert parent.startswith(ours), f"This Python can't stand in for {parent}."
        Environment(root, host_variables()).run(sys.executable, "-m", "venv", "usr/local")
        return Image(root, {"PATH": "/usr/local/bin:/usr/bin:/bin"})

    def _follow(self, image: Image, keyword: str, text: str, arguments: dict[str, str]) -> None:
        match keyword:
            case "ARG":
                arguments |= _assignments(text, image.variables)
            case "ENV":
                image.variables |= _assignments(text, image.variables)
            case "WORKDIR":
                image.workdir = text
                image.path(".").mkdir(parents=True, exist_ok=True)
            case "COPY":
                self._copy(image, text.split())
            case "RUN" if text.startswith("useradd "):
                _make_home(image, text.split())
            case "RUN":
                image.run(text, arguments)
            case "USER":
                image.user = int(text)
            case "ENTRYPOINT":
                image.entrypoint = json.loads(text)
            case "CMD":
                image.command = json.loads(text)
            case "HEALTHCHECK":
                image.healthcheck = json.loads(text.partition(" CMD ")[2])
            case _:
                assert keyword == "EXPOSE", f"Can't follow {keyword} outside a container."

    def _copy(self, image: Image, words: list[str]) -> None:
        origin = self._context
        if words[0].startswith("--from="):
            origin = self.build(words.pop(0).removeprefix("--from=")).root
        target = image.path(words.pop())
        target.mkdir(parents=True, exist_ok=True)
        for source in (origin / word.lstrip("/") for word in words):
            if source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True)
            else:
                shutil.copy(source, target)


def copy_context(sources: Path, context: Path) -> None:
    """Copy what `.dockerignore` lets through: the last rule to name a file or its folder wins."""
    ignored: dict[Path, bool] = {}
    for rule in _lines((sources / ".dockerignore").read_text()):
        for named in sources.glob(rule.removeprefix("!")):
            ignored |= dict.fromkeys([named, *named.rglob("*")], not rule.startswith("!"))
    for file in sources.rglob("*"):
        if file.is_file() and not ignored.get(file):
            copy = context / file.relative_to(sources)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, copy)


def _lines(text: str) -> list[str]:
    return [line for line in text.splitlines() if line.strip() and not line.startswith("#")]


def _read_stages(dockerfile: Path) -> dict[str, tuple[str, list[tuple[str, str]]]]:
    stages = {}
    for line in "\n".join(_lines(dockerfile.read_text())).replace("\\\n", "").splitlines():
        keyword, text = line.split(maxsplit=1)
        if keyword == "FROM":
            parent, _, name = text.split()
            stages[name] = (parent, instructions := [])
        else:
            instructions.append((keyword, text))
    return stages


def _assignments(text: str, known: Mapping[str, str]) -> dict[str, str]:
    pairs = (word.partition("=") for word in shlex.split(text))
    return {name: Template(value).substitute(known) for name, _, value in pairs}


def _make_home(image: Image, useradd: list[str]) -> None:
    """The one effect of `useradd` that stays inside the image's folder."""
    home, user = (useradd[useradd.index(option) + 1] for option in ("--home-dir", "--uid"))
    image.path(home).mkdir(parents=True)
    if os.geteuid() == 0:
        os.chown(image.path(home), int(user), -1)
