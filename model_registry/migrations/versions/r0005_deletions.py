"""Record deletions, and let an alias's history name a version that has been deleted."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "deletions",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("kind", sa.String(16), nullable=False),
        sa.Column("name", sa.String(64), nullable=False),
        sa.Column("version", sa.Integer),
        sa.Column("deleted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("deleted_by", sa.Text, nullable=False),
        sa.Column("erasure_pending", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_deletions"),
    )
    with op.batch_alter_table("alias_moves") as moves:
        moves.drop_constraint("fk_alias_moves_model_versions", type_="foreignkey")
