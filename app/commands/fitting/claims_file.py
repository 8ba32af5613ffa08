"""Reading the claims that a training config describes."""

from pathlib import Path
from typing import TYPE_CHECKING

from app.commands.flags.files import JoinFlags, ReadFlags

if TYPE_CHECKING:
    from riskdata.table import Table
    from training.config import TrainingConfig


def with_file_flags(
    config: "TrainingConfig", reading: ReadFlags, trend: str | None = None
) -> "TrainingConfig":
    """Laid over the config's sections, so that the manifest records them for the next job."""
    sections = {"file": reading.options(config.file), "factors": config.factors.with_trend(trend)}
    return config.model_copy(update=sections)


def read_claims(file: Path, config: "TrainingConfig", join: JoinFlags) -> "Table":
    counted = config.target if config.chosen_family == "poisson" else None
    return join.read(
        file, config.file, strict=config.strict, counted=counted, above=config.counts_above
    )
