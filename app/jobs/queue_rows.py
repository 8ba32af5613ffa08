"""Remove a deleted job from DBOS's tables. It is plain SQL, since a server never loads DBOS."""

import sqlalchemy as sa

from model_registry.tables import deletions, workers

_ID_LENGTH = 16
_STATUS = sa.table("workflow_status", *map(sa.column, ("workflow_uuid", "status", "executor_id")))
# These have no foreign key to cascade along.
_PAYLOAD_TABLES = ("workflow_input", "workflow_output", "operation_outputs")


def attempts_of_deleted_jobs(connection: sa.Connection) -> list[str]:
    """The workflow ids of deleted jobs, but for any that a live worker has yet to put down.

    DBOS counts that row to keep the worker to one fit. It holds only the job's id.
    """
    if not sa.inspect(connection).has_table(_STATUS.name):
        return []
    deleted = sa.select(deletions.c.name).where(deletions.c.kind == "job")
    is_in_hand = sa.exists().where(
        _STATUS.c.status == "PENDING", _STATUS.c.executor_id == workers.c.id
    )
    job = sa.func.substr(_STATUS.c.workflow_uuid, 1, _ID_LENGTH)
    found = sa.select(_STATUS.c.workflow_uuid).where(job.in_(deleted), ~is_in_hand)
    return list(connection.scalars(found))


def forget_deleted_jobs(connection: sa.Connection) -> None:
    attempts = attempts_of_deleted_jobs(connection)
    for name in (_STATUS.name, *_PAYLOAD_TABLES):
        if attempts and sa.inspect(connection).has_table(name):
            table = sa.table(name, sa.column("workflow_uuid"))
            connection.execute(table.delete().where(table.c.workflow_uuid.in_(attempts)))
