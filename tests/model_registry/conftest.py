import os
import uuid

import pytest
import sqlalchemy as sa

from model_registry.database import Database
from model_registry.registry import Registry


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind. On PostgreSQL it is a schema that only this test uses."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/registry.db"
        return
    server = os.environ.get("TAILQUOTE_TEST_DATABASE_URL")
    if not server:
        pytest.skip("TAILQUOTE_TEST_DATABASE_URL names no PostgreSQL database")
    schema, owner = f"tailquote_test_{uuid.uuid4().hex}", Database(server)
    with owner.writing() as connection:
        connection.execute(sa.schema.CreateSchema(schema))
    # A zone other than UTC shows whether times are converted.
    options = {"options": f"-csearch_path={schema} -ctimezone=Asia/Tokyo"}
    yield sa.make_url(server).update_query_dict(options).render_as_string(hide_password=False)
    with owner.writing() as connection:
        connection.execute(sa.schema.DropSchema(schema, cascade=True))
    owner.close()


only_postgresql = pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
only_sqlite = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def registry(database_url):
    with Registry(database_url) as opened:
        yield opened
