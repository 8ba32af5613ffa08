import json
from dataclasses import dataclass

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


@pytest.fixture
def registry(home):
    """`bi` has versions 1 to 3, each with its own number as its shift. Version 1 is champion."""
    with open_registry() as opened:
        for version in (1, 2, 3):
            opened.publish("bi", mixture_bundle(shift=version))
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
