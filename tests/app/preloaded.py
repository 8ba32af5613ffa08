"""What the tests' servers and workers would each spend seconds on. It is done before they fork."""

import gc

import psycopg  # noqa: F401
import pytest  # noqa: F401
import sqlalchemy.dialects.postgresql.psycopg  # noqa: F401

import app.api.server.connections
import app.api.server.factory  # noqa: F401
import tests.app.forked
import tests.app.jobs.scripted  # noqa: F401
from lossdist.warmup import warm_up
from model_registry.registry import Registry

warm_up()
Registry("sqlite://").close()  # For the migrations' imports.
gc.freeze()
