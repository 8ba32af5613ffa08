"""`tailquote inspect`"""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.commands.flags import general as options
from app.commands.flags import training as flags
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.flags.groups import with_flag_groups
from app.commands.output import print_json, print_notice, print_table, print_text
from tailquote.errors import TailquoteError

if TYPE_CHECKING:
    from app.commands.flags.columns import ColumnSettings


@with_flag_groups
def inspect(
    file: flags.File,
    target: flags.Target = None,
    family: flags.Family = None,
    features: flags.Features = None,
    trend: flags.Trend = None,
    weight: flags.Weight = None,
    exposure: flags.Exposure = None,
    censored: flags.Censored = None,
    truncation: flags.Truncation = None,
    counts_above: flags.CountsAbove = None,
    config: flags.Config = None,
    *,
    join: JoinFlags,
    reading: ReadFlags,
    as_json: options.Json = False,
) -> None:
    """Show how a file is read, and what `train` would use each column as."""
    from riskdata.inference.inspection import inspect_table

    given = flags.given(
        target=target, family=family, features=features, weight=weight, exposure=exposure,
        censored=censored, truncation=truncation, counts_above=counts_above,
    )  # fmt: skip
    settings = _settings(config, given)
    counted = settings.target if settings.family == "poisson" else None
    table = join.read(
        file,
        reading.options(settings.file),
        strict=False,
        counted=counted,
        above=settings.counts_above,
    )
    factors = settings.factors.with_trend(trend)
    found = inspect_table(table, settings.roles(table.columns), settings.features, factors)

    refused = [column for column in found.columns if column.use == "refused"]
    if as_json:
        print_json(found)
    else:
        print_text(f"{found.file}: {found.form}.")
        print_text(f"{found.rows:,} rows, of which {found.usable_rows:,} can be used.")
        rows = [(column.name, column.use, column.detail) for column in found.columns]
        print_table("Columns", ["Column", "Used as", "Holds"], rows)
        for note in found.notes:
            print_text(f"Note: {note}")
        if settings.target is None:
            print_text("Note: Give --target to check the amounts, and the factors against them.")
        for warning in found.warnings:
            print_notice(f"Warning: {warning}")
    if refused:
        raise TailquoteError(f"Training would stop. {refused[0].detail}")


def _settings(path: Path | None, given: dict[str, Any]) -> "ColumnSettings":
    from pydantic import ValidationError

    from app.commands.flags.columns import ColumnSettings

    try:
        written = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path else {}
        return ColumnSettings.model_validate(written | given)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise TailquoteError(f"The config {path} is not valid TOML in UTF-8: {error}.") from None
    except ValidationError as error:
        first = error.errors()[0]
        setting = ".".join(map(str, first["loc"][:2]))
        raise TailquoteError(
            f"In {path}, {setting} = {first['input']!r}: {first['msg']}."
        ) from None
