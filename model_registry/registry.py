"""Immutable versions of models, and the aliases that point to them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import sqlalchemy as sa

from model_registry.acknowledgements import Acknowledgement, check_code, check_reason
from model_registry.bundle import Bundle
from model_registry.catalog import Catalog, ModelRecord, VersionRecord
from model_registry.database import Database, in_utc
from model_registry.deletions import Deletion, erased, last_deleted_version
from model_registry.engines.deadlines import Deadlines
from model_registry.errors import (
    CorruptBundleError,
    DeletedVersionError,
    InUseError,
    NoEarlierVersionError,
)
from model_registry.history import Action, AliasMove, rollback_target
from model_registry.migrations.upgrade import upgrade
from model_registry.predictor import Predictor
from model_registry.references import CHAMPION, Reference, check_alias, check_name
from model_registry.removal import remove, wanted_for_deletion
from model_registry.tables import (
    acknowledgements,
    alias_moves,
    aliases,
    bundle_files,
    model_versions,
)


@dataclass(frozen=True)
class PublishedVersion:
    name: str
    version: int
    aliases: tuple[str, ...]


@dataclass(frozen=True)
class LoadedVersion:
    name: str
    version: int
    bundle: Bundle
    acknowledgements: tuple[Acknowledgement, ...] = ()

    def predictor(self) -> Predictor:
        try:
            return Predictor(self.bundle, {each.code for each in self.acknowledgements})
        except CorruptBundleError as error:
            raise error.naming(f"{self.name}@{self.version}") from error


class Registry:
    """The models in one database. Each change is one transaction. Threads may share one."""

    def __init__(self, url: str, deadlines: Deadlines | None = None) -> None:
        self.database = Database(url, deadlines)
        try:
            upgrade(self.database)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def publish(
        self, name: str, bundle: Bundle, *, promote: bool = False, by: str | None = None
    ) -> PublishedVersion:
        """Store the name's next version. The first becomes champion, later ones on `promote`."""
        with self.database.writing() as connection:
            return add_version(connection, name, bundle, promote=promote, by=by)

    def catalog(self) -> Catalog:
        with self.database.reading() as connection:
            return _read_catalog(connection)

    def load(self, reference: str) -> LoadedVersion:
        """The version that a reference names now, with its checksums verified."""
        return self.load_version(self.catalog().resolve(Reference.parse(reference)))

    def load_version(self, record: VersionRecord) -> LoadedVersion:
        with self.database.reading() as connection:
            return _read_version(connection, record)

    def set_alias(self, name: str, alias: str, version: int, *, by: str | None = None) -> AliasMove:
        """Point an alias at a version. Pointing it where it already is leaves no history."""
        check_name(name)
        check_alias(alias)
        with self.database.writing() as connection:
            model = _read_catalog(connection).model(name)
            _check_it_runs(connection, model.select(version))
            previous = model.aliases.get(alias)
            return _move_alias(connection, name, alias, version, previous, Action.PROMOTE, by)

    def rollback(self, name: str, alias: str = CHAMPION, *, by: str | None = None) -> AliasMove:
        """Undo the alias's latest promotion. Each further rollback undoes the one before."""
        check_name(name)
        check_alias(alias)
        with self.database.writing() as connection:
            model = _read_catalog(connection).model(name)
            current = model.select(alias).version
            moves = (move for move in _read_moves(connection, name) if move.alias == alias)
            target = rollback_target(moves, model.versions)
            if target is None:
                raise NoEarlierVersionError(
                    f"'{name}@{alias}' is at version {current}, and has no earlier version to "
                    f"go back to. To choose one, use 'tailquote models promote {name}@VERSION'."
                )
            _check_it_runs(connection, model.select(target))
            return _move_alias(connection, name, alias, target, current, Action.ROLLBACK, by)

    def remove_alias(self, name: str, alias: str, *, by: str | None = None) -> AliasMove:
        """Remove any alias but the champion. Its version and its history stay."""
        check_name(name)
        check_alias(alias)
        with self.database.writing() as connection:
            version = _read_catalog(connection).model(name).select(alias).version
            if alias == CHAMPION:
                message = f"'{name}' means '{name}@{CHAMPION}', so that alias can only be moved."
                raise InUseError("alias_in_use", message)
            move = AliasMove(name, alias, version, version, Action.REMOVE, datetime.now(UTC), by)
            connection.execute(aliases.delete().filter_by(name=name, alias=alias))
            connection.execute(alias_moves.insert().values(**vars(move)))
            return move

    def acknowledge(self, reference: str, code: str, reason: str, *, by: str) -> Acknowledgement:
        """Take a training warning out of one version's prices. The first record of that stands."""
        wanted, reason = Reference.parse(reference), check_reason(reason)
        with self.database.writing() as connection:
            record = _read_catalog(connection).resolve(wanted)
            manifest = _read_version(connection, record).bundle.manifest
            check_code(code, manifest.warning_codes, record)
            for earlier in record.acknowledgements:
                if earlier.code == code:
                    return earlier
            made = Acknowledgement(code, reason, datetime.now(UTC), by)
            key = {"name": record.name, "version": record.version}
            connection.execute(acknowledgements.insert().values(**key, **vars(made)))
            return made

    def delete(self, reference: str, *, all_versions: bool = False, by: str) -> Deletion:
        """Delete a version that no alias points at or, given a bare name, the whole model."""
        name, selector = wanted_for_deletion(reference, all_versions)
        with self.database.writing() as connection:
            deletion = remove(connection, _read_catalog(connection).model(name), selector, by)
        return erased(self.database, deletion)

    def history(self, name: str) -> tuple[AliasMove, ...]:
        """Every move of the name's aliases, oldest first."""
        with self.database.reading() as connection:
            return _read_moves(connection, check_name(name))


def add_version(
    connection: sa.Connection, name: str, bundle: Bundle, *, promote: bool, by: str | None
) -> PublishedVersion:
    """`Registry.publish`, inside a `Database.writing` transaction that holds more."""
    check_name(name)
    earlier = _read_catalog(connection).models.get(name)
    # A number names one set of prices for good, so a deleted version keeps its own.
    version = 1 + max(
        earlier.latest.version if earlier else 0, last_deleted_version(connection, name)
    )
    key = {"name": name, "version": version}
    connection.execute(
        model_versions.insert().values(
            **key,
            kind=bundle.manifest.kind,
            checksum=bundle.checksum,
            created_at=datetime.now(UTC),
            manifest=bundle.manifest_json,
        )
    )
    for filename, content in bundle.files.items():
        connection.execute(bundle_files.insert().values(**key, filename=filename, content=content))
    if earlier and not promote:
        return PublishedVersion(name, version, ())
    previous = earlier.aliases.get(CHAMPION) if earlier else None
    _move_alias(connection, name, CHAMPION, version, previous, Action.PROMOTE, by)
    return PublishedVersion(name, version, (CHAMPION,))


def champion_moves(connection: sa.Connection, name: str) -> tuple[AliasMove, ...]:
    """The champion alias's moves, oldest first. A model that doesn't exist has none."""
    return tuple(move for move in _read_moves(connection, name) if move.alias == CHAMPION)


def _read_catalog(connection: sa.Connection) -> Catalog:
    accepted: dict[tuple[str, int], list[Acknowledgement]] = {}
    for row in connection.execute(acknowledgements.select().order_by(acknowledgements.c.code)):
        accepted.setdefault((row.name, row.version), []).append(
            Acknowledgement(row.code, row.reason, in_utc(row.acknowledged_at), row.acknowledged_by)
        )
    versions: dict[str, dict[int, VersionRecord]] = {}
    columns = model_versions.c["name", "version", "kind", "checksum", "created_at"]
    for row in connection.execute(sa.select(*columns).order_by(model_versions.c.version)):
        own = tuple(accepted.get((row.name, row.version), ()))
        versions.setdefault(row.name, {})[row.version] = VersionRecord(
            row.name, row.version, row.kind, row.checksum, in_utc(row.created_at), own
        )
    targets: dict[str, dict[str, int]] = {name: {} for name in versions}
    for row in connection.execute(aliases.select()):
        targets[row.name][row.alias] = row.version
    return Catalog(
        {name: ModelRecord(name, versions[name], targets[name]) for name in sorted(versions)}
    )


def _read_version(connection: sa.Connection, record: VersionRecord) -> LoadedVersion:
    key = {"name": record.name, "version": record.version}
    manifest_json = connection.scalar(sa.select(model_versions.c.manifest).filter_by(**key))
    rows = connection.execute(bundle_files.select().filter_by(**key))
    files = {row.filename: row.content for row in rows}
    if manifest_json is None:
        message = f"Can't load {record}. It is no longer in the database."
        raise DeletedVersionError(message, value=str(record), allowed="a stored version")
    try:
        bundle = Bundle.open(manifest_json, files)
        if bundle.checksum != record.checksum:
            raise CorruptBundleError("Its manifest has changed since it was published.")
    except CorruptBundleError as error:
        raise error.naming(record) from error
    return LoadedVersion(record.name, record.version, bundle, record.acknowledgements)


def _check_it_runs(connection: sa.Connection, record: VersionRecord) -> None:
    """Load the version, so that no alias moves to one that a restarted server couldn't serve."""
    _read_version(connection, record).predictor()


def _read_moves(connection: sa.Connection, name: str) -> tuple[AliasMove, ...]:
    rows = connection.execute(alias_moves.select().filter_by(name=name).order_by(alias_moves.c.id))
    return tuple(
        AliasMove(
            name,
            row.alias,
            row.version,
            row.previous_version,
            Action(row.action),
            in_utc(row.moved_at),
            row.moved_by,
        )
        for row in rows
    )


def _move_alias(
    connection: sa.Connection,
    name: str,
    alias: str,
    version: int,
    previous: int | None,
    action: Action,
    by: str | None,
) -> AliasMove:
    move = AliasMove(name, alias, version, previous, action, datetime.now(UTC), by)
    if version != previous:
        connection.execute(aliases.delete().filter_by(name=name, alias=alias))
        connection.execute(aliases.insert().values(name=name, alias=alias, version=version))
        connection.execute(alias_moves.insert().values(**vars(move)))
    return move
