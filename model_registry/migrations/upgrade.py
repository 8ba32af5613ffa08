"""Bring a database's tables up to this release."""

from pathlib import Path

import sqlalchemy as sa

from model_registry.database import Database
from model_registry.errors import NewerDatabaseError

# Stated here so that opening a current database doesn't pay for importing Alembic.
HEAD = "0006"


def upgrade(database: Database) -> None:
    with database.reading() as connection:
        if _stored_revision(connection) == HEAD:
            return

    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    # Processes that open a new database together queue here, and all but the first find it done.
    with database.writing() as connection:
        stored = _stored_revision(connection)
        if stored is not None and stored not in known:
            raise NewerDatabaseError(
                f"The database {database} is at revision {stored!r}, and this release of "
                f"tailquote knows only up to {HEAD!r}. A newer release (or another program) "
                "wrote it: upgrade tailquote, or use another database."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, HEAD)


def _stored_revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    revision: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return revision
