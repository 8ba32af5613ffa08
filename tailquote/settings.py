"""Where state is kept, from `TAILQUOTE_*` environment variables."""

from pathlib import Path
from typing import Literal, Self

import sqlalchemy as sa
from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from model_registry.engines.deadlines import Deadlines
from model_registry.errors import DatabaseUnavailableError
from model_registry.registry import Registry
from tailquote.errors import TailquoteError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TAILQUOTE_", env_ignore_empty=True, frozen=True)

    home: Path = Path("~/.tailquote")
    database_url: str | None = None
    database_read_seconds: float = Field(default=5, gt=0, le=86_400)
    database_write_seconds: float = Field(default=30, gt=0, le=86_400)
    stale_key_seconds: float | None = Field(default=None, ge=0)
    dataset_days: float | None = Field(default=None, gt=0, le=36_500)
    cached_versions: int = Field(default=32, ge=1)
    access_log: bool = True
    journal: Path | None = None
    journal_file_mib: int = Field(default=64, ge=1)
    journal_days: int | None = Field(default=None, ge=1)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    shutdown_seconds: int = Field(default=25, ge=0)
    # Longer than load balancers keep a connection idle, or they would send on one that is closing.
    keep_alive_seconds: int = Field(default=75, ge=1)
    stall_seconds: float = Field(default=30, gt=0, allow_inf_nan=False)
    queue_requests: int = Field(default=128, ge=1)
    queue_mib: int = Field(default=384, ge=1)

    @classmethod
    def read(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            first = error.errors()[0]
            name = f"TAILQUOTE_{first['loc'][0]}".upper()
            raise TailquoteError(f"{name} can't be {first['input']!r}. {first['msg']}.") from None

    @property
    def sqlite_file(self) -> Path:
        """The database, unless `database_url` names another."""
        return self.home.expanduser().absolute() / "registry.db"


def open_registry(*, create: bool = True) -> Registry:
    """The user's registry.

    A command that adds no version passes `create=False`. It then sees an empty registry where
    there is none yet, and leaves no file behind.
    """
    settings = Settings.read()
    deadlines = Deadlines(settings.database_read_seconds, settings.database_write_seconds)
    if settings.database_url:
        return Registry(settings.database_url, deadlines)
    file = settings.sqlite_file
    try:
        if not create and not file.exists():
            return Registry("sqlite://")
        # A manifest describes an insurer's claims, so a new home is private to its owner.
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise DatabaseUnavailableError(
            f"Can't keep models in {file.parent}: {error.strerror}. "
            "Set TAILQUOTE_HOME to a folder that you can write to."
        ) from error
    return Registry(sa.URL.create("sqlite", database=str(file)).render_as_string(), deadlines)
