import json
import shutil
from dataclasses import dataclass
from functools import cache

import pytest

from app.api.application import create_app
from app.cli import main
from tailquote.settings import open_registry
from tests.app.local_client import local_client
from tests.model_registry.bundles import mixture_bundle


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home that doesn't exist yet, for one test. Its name needs escaping in a URL."""
    folder = tmp_path / "home 100%41?"
    monkeypatch.setenv("TAILQUOTE_HOME", str(folder))
    return folder


@cache
def stored_home(folder):
    """Copying a database is far quicker than migrating a new one for each test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TAILQUOTE_HOME", str(folder))
        patch.delenv("TAILQUOTE_DATABASE_URL", raising=False)
        with open_registry() as opened:
            for version in (1, 2, 3):
                opened.publish("bi", mixture_bundle(shift=version))
    return folder


@pytest.fixture
def registry(home, tmp_path_factory):
    """`bi` has versions 1 to 3, each with its own number as its shift. Version 1 is champion."""
    shutil.copytree(stored_home(tmp_path_factory.getbasetemp() / "stored"), home)
    with open_registry() as opened:
        yield opened


@pytest.fixture
def client(registry):
    """A server that looks at the registry only when a test calls `refresh`."""
    with local_client(create_app(poll_seconds=3600)) as started:
        yield started


@pytest.fixture
def refresh(client):
    return client.app.state.store.refresh


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refusal(self):
        assert self.code != 0
        assert self.out == ""
        assert self.err.count("Error: ") == 1
        return self.err


@pytest.fixture
def tailquote(home, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
