"""A look at an uploaded table, and the settings that it most likely needs."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, ValidationError

from app.jobs.errors import MistakeError
from app.jobs.records import View
from riskdata.text import cut
from tailquote.declaring import StrictInput

if TYPE_CHECKING:
    from riskdata.table import Table

MOST_PREVIEW_ROWS = 200


class PreviewRequest(StrictInput):
    config: dict[str, Any] = Field(default_factory=dict, title="TrainingConfig")
    """The training settings that are settled already. The suggestion keeps to them."""
    is_settled: bool = False
    """Whether the config is one of the `readings` that were offered, so that none is again."""


class RowReading(View):
    row: str
    settings: dict[str, Any]
    claims: float | None
    """The number of claims that it gives. Null if no settings can read the table so."""
    mean: float | None


class PreviewRow(View):
    row: int
    """The row's number, as a spreadsheet gives it."""
    cells: list[str]
    """The row's cells as text. A long one is cut short."""


class TrainingSuggestion(View):
    row: str
    """One sentence that says what a row is taken to be, once `settings` are applied."""
    row_as_given: str
    """The sentence on what a row is taken to be, under the request's config alone."""
    amount: str | None
    date: str | None
    factors: list[str]
    currencies: list[str]
    """The currencies that need a rate."""
    settings: dict[str, Any]
    """What to change in the config. Null unsets, and `trend` is a date to add to `schema.dates`."""
    reasons: list[str]
    cautions: list[str]
    """What was noticed, and no setting settles."""
    readings: list[RowReading] = Field(default_factory=list)
    """The readings that all fit the table, if they differ. Then nothing is suggested."""


class Preview(View):
    name: str
    rows: int
    columns: list[str]
    first_rows: list[PreviewRow]
    notes: list[str]
    """What the reader skipped or presumed."""
    suggestion: TrainingSuggestion

    @classmethod
    def of(cls, table: "Table", asked: PreviewRequest, rows: int) -> Self:
        first = [
            PreviewRow(row=number, cells=[_cell(table, name, at) for name in table.columns])
            for at, number in enumerate(table.row_numbers[:rows].tolist())
        ]
        return cls(
            name=table.name,
            rows=len(table),
            columns=table.columns,
            first_rows=first,
            notes=list(table.notes),
            suggestion=_suggestion(table, asked),
        )


def _cell(table: "Table", column: str, position: int) -> str:
    return "" if table.frame[column][position] is None else cut(table.text(column, position))


def _suggestion(table: "Table", asked: PreviewRequest) -> TrainingSuggestion:
    # Imported here, so that a server that only quotes never loads polars.
    from riskdata.inference.data_settings import DataSettings
    from riskdata.inference.readings import describe_row
    from riskdata.inference.suggestion import suggest_training

    try:
        settings = DataSettings.model_validate(asked.config)
    except ValidationError as error:
        first = error.errors()[0]
        field, message = f"config.{first['loc'][0]}", f"{first['msg']}."
        raise MistakeError(
            "invalid_config", message, field=field, value=None, allowed=first["msg"]
        ) from None
    found = asdict(suggest_training(table, settings, is_settled=asked.is_settled))
    shown = {name: found[name] for name in TrainingSuggestion.model_fields if name in found}
    return TrainingSuggestion(**shown, row_as_given=describe_row(settings))
