"""What can go wrong in the registry. Every message is ready to show to a user."""

from tailquote.errors import TailquoteError


class RegistryError(TailquoteError):
    """The base of every error that the registry raises on purpose."""


class CorruptBundleError(RegistryError):
    """A bundle fails its checksums, or can't be read as a model."""

    def naming(self, source: object) -> "CorruptBundleError":
        """The same error, saying which version or file it is about. A bundle knows neither."""
        return CorruptBundleError(f"Can't load {source}. {self}")


class FieldError(RegistryError):
    """One value that the caller gave is wrong."""

    def __init__(self, message: str, *, field: str, value: str, allowed: str) -> None:
        super().__init__(message)
        self.field = field
        self.value = value
        self.allowed = allowed


class InvalidReferenceError(FieldError):
    """A model name, alias or version is not spelt the way references are."""


class AcknowledgementError(FieldError):
    """An acknowledgement has no reason, or is of a warning that the version doesn't have."""


class UnknownReferenceError(RegistryError):
    """A well-formed reference names no stored version."""

    def __init__(self, message: str, *, value: str, allowed: str) -> None:
        super().__init__(message)
        self.value = value
        self.allowed = allowed


class DeletedVersionError(UnknownReferenceError, CorruptBundleError):
    """A version was deleted after it was found, and before it was read."""


class NoEarlierVersionError(RegistryError):
    """A rollback found the alias already at the start of its history."""


class InUseError(RegistryError):
    """An alias or an unfinished job needs what was to be deleted."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class ArchiveError(RegistryError):
    """A file is not a model archive, or an archive can't be written."""


class DatabaseUnavailableError(RegistryError):
    """The database can't be reached, opened or written."""


class DiskFullError(DatabaseUnavailableError):
    """The database's disk has no room."""


class NewerDatabaseError(RegistryError):
    """The database was migrated by a later release than this one."""
