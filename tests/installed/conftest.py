"""What any test of an installation needs: sources away from the checkout, and a database."""

import os
import shutil
import subprocess
import uuid
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg
import pytest
import sqlalchemy as sa
from psycopg import sql

from tests.installed.images import Builder, copy_context

CHECKOUT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def sources(tmp_path_factory):
    """What a clone would hold. The checkout's egg-info could hide missing package data."""
    folder = tmp_path_factory.mktemp("sources")
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=CHECKOUT, text=True).split("\0"):
        if (CHECKOUT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, folder / name)
    return folder


@pytest.fixture(scope="session")
def installations():
    """A folder to install into. pytest's own are closed to other users, and outlive the run."""
    with TemporaryDirectory(prefix="tailquote-installed-") as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


@pytest.fixture(scope="session")
def builder(sources, installations, tmp_path_factory):
    context = tmp_path_factory.mktemp("context")
    copy_context(sources, context)
    return Builder(context, sources / "Dockerfile", installations)


@pytest.fixture(scope="session")
def new_database():
    """Makes an empty PostgreSQL database, owned by a new role with the password given."""
    server = os.environ.get("TAILQUOTE_TEST_DATABASE_URL")
    if not server:
        pytest.skip("TAILQUOTE_TEST_DATABASE_URL names no PostgreSQL database")

    @contextmanager
    def create(password):
        name = f"tailquote_test_{uuid.uuid4().hex}"
        with psycopg.connect(server, autocommit=True) as owner:
            owner.execute(sql.SQL(f"CREATE ROLE {name} LOGIN PASSWORD {{}}").format(password))
            owner.execute(f"CREATE DATABASE {name} OWNER {name}")
            try:
                yield sa.make_url(server).set(username=name, password=password, database=name)
            finally:
                owner.execute(f"DROP DATABASE {name} WITH (FORCE)")
                owner.execute(f"DROP ROLE {name}")

    return create
