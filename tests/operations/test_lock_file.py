import tomllib
from importlib.metadata import PackageNotFoundError, requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
WINDOWS = {"sys_platform": "win32", "platform_system": "Windows", "os_name": "nt"}


def on_windows(lines, extras=()):
    for each in map(Requirement, lines):
        cases = (WINDOWS | {"extra": extra} for extra in ("", *extras))
        if not each.marker or any(map(each.marker.evaluate, cases)):
            yield each


def test_the_lock_file_gives_windows_nothing_that_is_only_for_other_systems():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    asked = sum(project["optional-dependencies"].values(), project["dependencies"])
    waiting, wanted, declared = list(on_windows(asked)), set(), set()
    while waiting:
        each = waiting.pop()
        if (key := (canonicalize_name(each.name), frozenset(each.extras))) not in wanted:
            wanted.add(key)
            try:
                lines = requires(each.name) or []
            except PackageNotFoundError:  # Only Windows has it.
                continue
            waiting += on_windows(lines, each.extras)
            declared |= {canonicalize_name(Requirement(x).name) for x in lines if "platform" in x}
    locked = on_windows((ROOT / "requirements.lock").read_text().splitlines())
    elsewhere = declared - {name for name, _ in wanted}
    assert "uvloop" in elsewhere
    assert not elsewhere & {canonicalize_name(each.name) for each in locked}
