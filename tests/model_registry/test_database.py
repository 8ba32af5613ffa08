from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from model_registry.errors import DatabaseUnavailableError, NewerDatabaseError
from model_registry.migrations import upgrade
from model_registry.registry import Registry
from model_registry.tables import aliases, metadata


def test_the_migrations_build_the_declared_tables(registry):
    with registry.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        for name, table in metadata.tables.items():
            key = sa.inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_the_stated_head_is_the_last_migration():
    assert ScriptDirectory(Path(upgrade.__file__).parent).get_heads() == [upgrade.HEAD]


def test_opening_a_current_database_does_not_wait_for_a_writer(registry, database_url):
    with registry.database.writing(), Registry(database_url) as second:
        assert second.catalog().models == {}


def test_a_database_from_a_newer_release_is_refused(registry, database_url):
    with registry.database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(NewerDatabaseError, match="upgrade tailquote"):
        Registry(database_url)


def test_a_failed_migration_leaves_no_table_behind(database_url, monkeypatch):
    def fail(*_):
        raise RuntimeError("interrupted")

    with monkeypatch.context() as patch:
        patch.setattr("alembic.op.create_index", fail)
        with pytest.raises(RuntimeError, match="interrupted"):
            Registry(database_url)
    Registry(database_url).close()


def test_an_alias_cannot_point_at_nothing(registry):
    with pytest.raises(sa.exc.IntegrityError), registry.database.writing() as connection:
        connection.execute(aliases.insert().values(name="bi", alias="champion", version=1))


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    file = tmp_path / "claims.csv"
    file.write_text("amount\n" * 100)
    with pytest.raises(DatabaseUnavailableError, match=r"claims\.csv.*not a database"):
        Registry(f"sqlite:///{file}")
    assert file.read_text() == "amount\n" * 100


@pytest.mark.parametrize(
    "url", ["secret", "mysql://me:secret@/db", "postgresql://me:secret@/db?host={empty_folder}"]
)
def test_an_unusable_url_is_refused_without_showing_its_password(url, tmp_path):
    with pytest.raises(DatabaseUnavailableError) as refusal:
        Registry(url.format(empty_folder=tmp_path))
    assert "secret" not in str(refusal.value)
