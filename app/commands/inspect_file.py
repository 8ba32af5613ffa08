"""`tailquote inspect`"""

import re
import shlex
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.commands.flags import fitting, general
from app.commands.flags.files import JoinFlags, ReadFlags
from app.commands.output import print_json, print_table, print_text, print_warnings
from tailquote.declaring import refusal
from tailquote.errors import TailquoteError
from tailquote.messages import as_flag

if TYPE_CHECKING:
    from riskdata.inference.data_settings import DataSettings
    from riskdata.inference.suggestion import Suggestion


def inspect(
    file: fitting.File,
    *,
    columns: fitting.ColumnFlags,
    family: fitting.Family = None,
    features: fitting.Features = None,
    trend: fitting.Trend = None,
    config: fitting.Config = None,
    join: JoinFlags,
    reading: ReadFlags,
    as_json: general.Json = False,
) -> None:
    """Show how a file is read, what a row is taken to be, and the `train` command for it."""
    from pydantic_core import to_jsonable_python

    from riskdata.inference.inspection import inspect_table
    from tailquote.arguments import read_options

    given = fitting.given(columns, family=family, features=features)
    written = _settings(config, given)
    how, factors = read_options(dict(written.file) | reading), written.factors.with_trend(trend)
    settings = written.model_copy(update={"file": how, "factors": factors})
    found = inspect_table(join.join().read(file, settings), settings)

    refused = [*(x.detail for x in found.columns if x.use == "refused"), *found.refusals]
    typed = {
        "trend": trend,
        "config": config,
        **{x: columns.get(x) for x in ("index", "development")},
    }
    flags = given | vars(join) | reading | typed
    command = _train_command(file, flags, found.suggestion)
    if as_json:
        print_json(to_jsonable_python(found) | {"command": command})
    else:
        print_text(f"{found.file}: {found.form}.")
        print_text(f"{found.rows:,} rows, of which {found.usable_rows:,} can be used.")
        print_text(found.suggestion.row)
        rows = [(column.name, column.use, column.detail) for column in found.columns]
        print_table("Columns", ["Column", "Used as", "Holds"], rows)
        for note in found.notes:
            print_text(f"Note: {note}")
        if settings.target is None:
            print_text("Note: Give --target to check the amounts, and the factors against them.")
        print_warnings(found.warnings)
        _print_suggestion(found.suggestion, command)
    if refused:
        raise TailquoteError(f"Training would stop. {refused[0]}")


def _print_suggestion(suggestion: "Suggestion", command: str | None) -> None:
    print_text()
    for reason in (*suggestion.reasons, *suggestion.cautions):
        print_text(reason)
    for number, each in enumerate(suggestion.readings, 1):
        mean = "" if each.mean is None else f", with a mean of {each.mean:,.6g}"
        gives = "" if each.claims is None else f" That gives {each.claims:,.0f} claims{mean}."
        flags = shlex.join(_words(each.settings))
        print_text(f"{number}. {each.row}{gives}" + f"\n   {flags}" * bool(flags and gives))
    if command:
        print_text(f"Suggested command:\n  {command}")


def _train_command(file: Path, given: dict[str, Any], suggestion: "Suggestion") -> str | None:
    """The flags that `inspect` was given, with the suggested ones over them."""

    if suggestion.amount is None or suggestion.readings:
        return None
    flags = {name: x for name, x in given.items() if x is not None}
    flags.update(suggestion.settings)
    if "features" in flags:
        flags["features"] = ",".join(flags["features"])
    if suggestion.currencies and "rates" not in flags:
        flags["rates"] = ",".join(f"{code}=RATE" for code in suggestion.currencies)
    name = re.sub(r"[^a-z0-9]+", "-", file.name.partition(".")[0].lower())[:40].strip("-")
    path = f"./{file}" if str(file).startswith("-") else str(file)
    return shlex.join(["tailquote", "train", path, "--name", name or "claims", *_words(flags)])


def _words(flags: Mapping[str, Any]) -> list[str]:
    words = []
    for setting, value in flags.items():
        for each in value if isinstance(value, list) else [value]:
            if each is True:
                words.append(as_flag(setting))
            elif each is not False and each is not None:
                words += [as_flag(setting), f"{each:.15g}" if type(each) is float else str(each)]
    return words


def _settings(path: Path | None, given: dict[str, Any]) -> "DataSettings":
    from pydantic import ValidationError

    from riskdata.inference.data_settings import DataSettings

    try:
        written = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path else {}
        # Rows that strict training would refuse are shown as left out.
        return DataSettings.model_validate(written | given | {"strict": False})
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise TailquoteError(f"The config {path} is not valid TOML in UTF-8: {error}.") from None
    except ValidationError as error:
        name, *inner = map(str, error.errors()[0]["loc"][:2])
        if name in ("file", "schema"):
            name = ".".join([name.replace("file", "reading"), *inner])
        where = "" if name in given else f"In {path}, "
        raise TailquoteError(f"{where}{refusal(name, error)}") from None
