"""Create versions, their files, aliases and alias history."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "model_versions",
        sa.Column("name", sa.String(64), nullable=False),
        sa.Column("version", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("checksum", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("manifest", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("name", "version", name="pk_model_versions"),
    )
    _create_child_of_versions(
        "bundle_files",
        sa.Column("filename", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        key=("name", "version", "filename"),
    )
    _create_child_of_versions(
        "aliases", sa.Column("alias", sa.String(64), nullable=False), key=("name", "alias")
    )
    _create_child_of_versions(
        "alias_moves",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("alias", sa.String(64), nullable=False),
        sa.Column("previous_version", sa.Integer),
        sa.Column("action", sa.String(16), nullable=False),
        sa.Column("moved_at", sa.DateTime(timezone=True), nullable=False),
        key=("id",),
    )
    op.create_index("ix_alias_moves_name", "alias_moves", ["name"])


def _create_child_of_versions(
    table: str, *columns: sa.schema.SchemaItem, key: tuple[str, ...]
) -> None:
    op.create_table(
        table,
        sa.Column("name", sa.String(64), nullable=False),
        sa.Column("version", sa.Integer, nullable=False, autoincrement=False),
        *columns,
        sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["name", "version"],
            ["model_versions.name", "model_versions.version"],
            name=f"fk_{table}_model_versions",
        ),
    )
