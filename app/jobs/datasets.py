"""Uploaded tables. They are kept in the database, so that a worker on any host can read them."""

import hashlib
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

import sqlalchemy as sa

from app.jobs.errors import ConflictError, NotFoundError
from app.jobs.records import UNFINISHED, Dataset, is_id, new_id
from app.jobs.uploaded_tables import read_uploaded
from model_registry.database import Database, shared_time
from model_registry.deletions import erased, record_deletion
from model_registry.tables import datasets, jobs
from riskdata.read_options import ReadOptions
from riskdata.text import show

if TYPE_CHECKING:
    from riskdata.table import Table

_SUMMARY = sa.select(
    *(column for column in datasets.c if column.name not in ("content", "column_names")),
    datasets.c.column_names.label("columns"),
)


def describe_dataset(name: str, content: bytes, reading: ReadOptions, by: str) -> Dataset:
    """Read a file as a table. This is the heavy half of an upload, and needs no database."""
    table = read_uploaded(content, name, reading)
    return Dataset(
        id=new_id(),
        name=name,
        size=len(content),
        checksum=hashlib.sha256(content).hexdigest(),
        rows=len(table),
        columns=table.columns,
        notes=list(table.notes),
        reading=reading.model_dump(mode="json", exclude_none=True),
        created_at=datetime.now(UTC),
        created_by=by,
    )


def store_dataset(database: Database, dataset: Dataset, content: bytes) -> Dataset:
    row = dataset.model_dump(exclude={"columns"})
    with database.writing() as connection:
        connection.execute(
            datasets.insert().values(**row, column_names=dataset.columns, content=content)
        )
    return dataset


def list_datasets(database: Database) -> list[Dataset]:
    with database.reading() as connection:
        rows = connection.execute(_SUMMARY.order_by(datasets.c.created_at.desc()))
        return [Dataset.model_validate(row) for row in rows]


def read_dataset(database: Database, id: str, field: str = "id") -> Dataset:
    with database.reading() as connection:
        return find_dataset(connection, id, field)


def read_content(database: Database, id: str) -> bytes:
    with database.reading() as connection:
        checksum = find_dataset(connection, id).checksum
        content: bytes = connection.scalar(sa.select(datasets.c.content).filter_by(id=id)) or b""
    if hashlib.sha256(content).hexdigest() != checksum:
        message = f"The data set {id} has changed since it was uploaded. Upload it again."
        raise ConflictError("damaged_dataset", message)
    return content


def read_table(database: Database, dataset: Dataset) -> "Table":
    """The data set, read as it was at its upload."""
    reading = ReadOptions.model_validate(dataset.reading)
    return read_uploaded(read_content(database, dataset.id), dataset.name, reading)


def delete_dataset(database: Database, id: str, by: str) -> None:
    with database.writing() as connection:
        find_dataset(connection, id)
        users = sa.select(jobs.c.id).where(jobs.c.dataset == id, jobs.c.state.in_(UNFINISHED))
        if job := connection.scalar(users):
            message = f"Job {job} still needs this data set. Wait for it, or cancel it."
            raise ConflictError("dataset_in_use", message)
        connection.execute(datasets.delete().filter_by(id=id))
        deletion = record_deletion(connection, "dataset", id, by)
    erased(database, deletion)


def delete_old_datasets(database: Database, days: float) -> list[str]:
    """Delete old data sets that no unfinished job needs. Give their ids for the caller to erase."""

    def old(connection: sa.Connection) -> list[str]:
        needed = sa.select(jobs.c.dataset).where(jobs.c.state.in_(UNFINISHED))
        is_old = datasets.c.created_at < shared_time(connection) - timedelta(days=days)
        unneeded = sa.select(datasets.c.id).where(is_old, datasets.c.id.not_in(needed))
        return list(connection.scalars(unneeded))

    with database.reading() as connection:
        if not old(connection):
            return []
    with database.writing() as connection:
        ids = old(connection)
        for id in ids:
            connection.execute(datasets.delete().filter_by(id=id))
            record_deletion(connection, "dataset", id, f"age:{days:g} days")
        return ids


def find_dataset(connection: sa.Connection, id: str, field: str = "id") -> Dataset:
    """The data set with this id. If there is none, the error names `field`."""
    if is_id(id) and (row := connection.execute(_SUMMARY.where(datasets.c.id == id)).first()):
        return Dataset.model_validate(row)
    raise NotFoundError(
        "unknown_dataset",
        f"There is no data set {show(id)}. Upload the file to /v1/datasets, and use its id.",
        field=field,
        value=id,
        allowed="the id of an uploaded data set, and no path or URL",
    )
