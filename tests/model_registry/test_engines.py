import pytest
import sqlalchemy as sa

from model_registry.database import Database
from model_registry.engines.deadlines import Deadlines
from model_registry.errors import DatabaseUnavailableError, DiskFullError
from model_registry.keys import create_key, read_keys
from model_registry.registry import Registry
from tests.model_registry.conftest import only_postgresql
from tests.operations.outage import freezable

SHORT = (0.1, 0.1)


def test_a_writer_gives_up_on_a_held_lock_and_works_afterwards(registry, database_url):
    with Registry(database_url, Deadlines(*SHORT)) as second:
        with registry.database.writing(), pytest.raises(DatabaseUnavailableError, match="lock"):
            create_key(second.database, "first", "admin")
        create_key(second.database, "second", "admin")
    assert [key.name for key in read_keys(registry.database).in_force] == ["second"]


@only_postgresql
@pytest.mark.parametrize("transaction", [Database.reading, Database.writing])
def test_a_connection_that_freezes_is_given_up_and_replaced(database_url, transaction):
    with freezable(database_url) as (url, set_frozen):
        database = Database(url, Deadlines(*SHORT))
        with (  # noqa: PT012
            pytest.raises(DatabaseUnavailableError, match="no answer"),
            transaction(database) as connection,
        ):
            set_frozen(True)
            connection.execute(sa.select(1))
        set_frozen(False)
        with database.reading() as connection:
            assert connection.scalar(sa.select(1)) == 1
        database.close()


def test_a_full_disk_is_reported_as_one(registry):
    database = registry.database
    statements = {
        "sqlite": ["PRAGMA max_page_count = 1", "CREATE TABLE big AS SELECT zeroblob(1000000)"],
        "postgresql": ["DO $$ BEGIN RAISE disk_full; END $$"],
    }
    assert not database.was_lately_full
    with pytest.raises(DiskFullError, match="is full"), database.writing() as connection:
        list(map(connection.exec_driver_sql, statements[database.engine.dialect.name]))
    assert database.was_lately_full


@pytest.mark.parametrize(
    ("address", "host", "port"),
    [
        ("one:1,two:2/db", "one,two", "1,2"),
        ("one,two/db?target_session_attrs=read-write", "one,two", ","),
        ("one,[::1]:2/db", "one,::1", ",2"),
        ("%2Frun%2Fpg:1,two:2/db", "/run/pg,two", "1,2"),
        ("/db?host=one,two&port=7", "one,two", "7,7"),
        ("one:1/db", "one", 1),
    ],
)
def test_a_url_may_list_hosts_as_libpq_does(address, host, port):
    database = Database(f"postgresql://me:se,cret@{address}")
    _, given = database.engine.dialect.create_connect_args(database.engine.url)
    assert (given["host"], given.get("port")) == (host, port)
    assert (given["user"], given["password"], given["dbname"]) == ("me", "se,cret", "db")
    assert host in str(database)
    assert "cret" not in str(database)
