"""Create data sets, jobs, their logs and the workers' leases."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "datasets",
        *_required(id=sa.String(32), name=sa.Text, size=sa.Integer, checksum=sa.String(64)),
        *_required(rows=sa.Integer, column_names=sa.JSON, notes=sa.JSON, reading=sa.JSON),
        *_required(created_at=_TIME, created_by=sa.Text, content=sa.LargeBinary),
        sa.PrimaryKeyConstraint("id", name="pk_datasets"),
    )
    op.create_table(
        "jobs",
        *_required(number=sa.Integer, id=sa.String(32), model=sa.String(64)),
        *_required(dataset=sa.String(32), dataset_name=sa.Text, config=sa.JSON),
        *_required(promote=sa.String(16), device=sa.String(16), state=sa.String(16)),
        *_required(created_at=_TIME, created_by=sa.Text, request_digest=sa.String(64)),
        *_required(attempts=sa.Integer, crashes=sa.Integer, progress=sa.Float),
        *_optional(idempotency_key=sa.Text, worker=sa.Text, activity=sa.Text),
        *_optional(started_at=_TIME, finished_at=_TIME, error=sa.Text, version=sa.Integer),
        *_optional(promoted=sa.Boolean, decision=sa.Text),
        *_optional(compared_with=sa.Integer, verdict=sa.JSON),
        sa.PrimaryKeyConstraint("number", name="pk_jobs"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint(
            "created_by", "idempotency_key", name="uq_jobs_created_by_idempotency_key"
        ),
    )
    op.create_index("ix_jobs_state", "jobs", ["state"])
    op.create_table(
        "job_log",
        *_required(job=sa.String(32), number=sa.Integer, time=_TIME, message=sa.Text),
        sa.PrimaryKeyConstraint("job", "number", name="pk_job_log"),
        sa.ForeignKeyConstraint(["job"], ["jobs.id"], name="fk_job_log_jobs"),
    )
    op.create_table(
        "workers",
        *_required(id=sa.Text, has_gpu=sa.Boolean, expires_at=_TIME),
        sa.PrimaryKeyConstraint("id", name="pk_workers"),
    )


def _required(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in types.items()]


def _optional(**types: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in types.items()]
