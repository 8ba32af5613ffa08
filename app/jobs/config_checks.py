"""Settle a job's training configuration, and check what can be checked without PyTorch.

The kinds of model and their options are defined beside their networks, so the worker checks those.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from app.jobs.errors import MistakeError
from app.jobs.records import Dataset
from model_registry.manifest import Manifest
from riskdata.columns.settings import ColumnSettings, as_amount, without_listing
from riskdata.read_options import ReadOptions
from riskdata.text import fold, show, show_all, suggest

_LAYOUT_SETTINGS = ("encoding", "delimiter", "header_row", "sheet")


def settle_config(
    config: Mapping[str, Any], dataset: Dataset, *, inherited: bool
) -> dict[str, Any]:
    """The config to train with. The data set's reading options override the config's."""
    if not isinstance(config.get("target"), str):
        message = "The config must name the column to model, as its target."
        raise _mistake("config.target", config.get("target"), message, "a column's name")
    if inherited and config.get("family") == "poisson":
        config = without_listing(config)
    reading = _reading(config.get("file", {})) | dataset.reading
    # Read in another way, the file may have other columns than those found at its upload.
    if all(reading.get(name) == dataset.reading.get(name) for name in _LAYOUT_SETTINGS):
        _check_columns(config, dataset, inherited)
    return {**config, "file": reading}


def check_joined(champion: Manifest, dataset: Dataset) -> None:
    """Refuse a data set that lacks columns which the champion took from a file of policies."""
    used = {each.name for each in champion.feature_schema.features} | {champion.data.target}
    present = set(map(fold, dataset.columns))
    needed = [name for name in champion.data.joined_columns if name in used]
    if absent := [name for name in needed if fold(name) not in present]:
        message = (
            f"The champion was trained on claims joined to policies, and {dataset.name} lacks "
            f"{show_all(absent)}. A job takes one file: upload the two already joined."
        )
        raise _mistake("dataset", dataset.id, message, "a data set with those columns")


def _reading(section: object) -> dict[str, Any]:
    try:
        return ReadOptions.model_validate(section).model_dump(mode="json", exclude_none=True)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(["config", "file", *map(str, first["loc"][:1])])
        message = f"{first['msg'].removeprefix('Value error, ')}."
        allowed = f"the settings {', '.join(ReadOptions.model_fields)}"
        raise _mistake(field[:200], first["input"], message, allowed) from None


def _check_columns(config: Mapping[str, Any], dataset: Dataset, inherited: bool) -> None:
    present, listed = set(map(fold, dataset.columns)), show_all(dataset.columns, most=40)
    for setting, column in _named_columns(config):
        parts = column.split(",") if setting == "claim_id" else [column]
        if fold(column) not in present and not {*map(fold, parts)} <= present:
            whose = "champion's" if inherited else "config's"
            message = (
                f"{dataset.name} has no column {show(column)}, which is in the {whose} {setting}."
                f"{suggest(column, dataset.columns)} Its columns are {listed}."
            )
            if inherited:
                raise _mistake("dataset", dataset.id, message, "a data set with that column")
            raise _mistake(f"config.{setting}", column, message, listed)


def _named_columns(config: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    named = [
        (setting, config.get(setting))
        for setting, role in ColumnSettings.roles().items()
        if role.holds and not (role.or_amount and as_amount(str(config.get(setting))) is not None)
    ]
    if isinstance(features := config.get("features"), list):
        named += [("features", each) for each in features]
    return ((setting, column) for setting, column in named if isinstance(column, str))


def _mistake(field: str, value: object, message: str, allowed: str) -> MistakeError:
    return MistakeError("invalid_config", message, field=field, value=value, allowed=allowed)
