"""What may be deleted of a model, and the rows that go with it."""

import sqlalchemy as sa

from model_registry import tables
from model_registry.catalog import ModelRecord
from model_registry.deletions import Deletion, record_deletion
from model_registry.errors import InUseError, InvalidReferenceError
from model_registry.references import Reference
from tailquote.messages import mention

# In an order that their foreign keys allow.
_OF_A_VERSION = (tables.acknowledgements, tables.bundle_files, tables.model_versions)
_OF_A_MODEL = (tables.aliases, tables.alias_moves, *_OF_A_VERSION)
_WHOLE_MODEL = f"give its name alone, with {mention('all_versions', True)}"


def wanted_for_deletion(text: str, all_versions: bool) -> tuple[str, int | str | None]:
    """The name, and the version or else None for all of them.

    Elsewhere a bare name means the champion, so it alone must not delete a model.
    """
    reference = Reference.parse(text)
    if ("@" in text) == all_versions:
        raise InvalidReferenceError(
            f"To delete one version, name it, as in '{reference.name}@2'. To delete the whole "
            f"model, {_WHOLE_MODEL}.",
            field="ref",
            value=text,
            allowed="NAME@VERSION, or NAME with all_versions",
        )
    return reference.name, None if all_versions else reference.selector


def remove(
    connection: sa.Connection, model: ModelRecord, selector: int | str | None, by: str
) -> Deletion:
    """Delete one version, or with None all of them, inside a `Database.writing` transaction."""
    if selector is None:
        return _remove_model(connection, model, by)
    record = model.select(selector)
    if aliases := model.aliases_of(record.version):
        raise InUseError(
            "version_in_use",
            f"{record} is in use as {' and '.join(aliases)}. Promote another version in its place "
            "first, or remove any alias but the champion with 'tailquote models unalias'. To "
            f"delete the whole model, {_WHOLE_MODEL}.",
        )
    for table in _OF_A_VERSION:
        connection.execute(table.delete().filter_by(name=model.name, version=record.version))
    return record_deletion(connection, "version", model.name, by, record.version)


def _remove_model(connection: sa.Connection, model: ModelRecord, by: str) -> Deletion:
    unfinished = sa.select(tables.jobs.c.id).filter_by(model=model.name, finished_at=None)
    if job := connection.scalar(unfinished):
        message = f"Job {job} would make '{model.name}' again. Wait for it, or cancel it."
        raise InUseError("model_in_use", message)
    for table in _OF_A_MODEL:
        connection.execute(table.delete().filter_by(name=model.name))
    return record_deletion(connection, "model", model.name, by, model.latest.version)
