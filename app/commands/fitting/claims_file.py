"""Reading the claims that a training config describes."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from app.commands.flags.files import JoinFlags, ReadFlags

if TYPE_CHECKING:
    from riskdata.inference.data_settings import DataSettings
    from riskdata.table import Table

Settings = TypeVar("Settings", bound="DataSettings")


def with_file_flags(config: Settings, reading: ReadFlags, trend: str | None = None) -> Settings:
    """The config with these flags in its sections, so that the manifest records them for jobs."""
    sections = {"file": reading.options(config.file), "factors": config.factors.with_trend(trend)}
    return config.model_copy(update=sections)


def read_claims(file: Path, config: "DataSettings", join: JoinFlags) -> "Table":
    return join.read(file, config)
