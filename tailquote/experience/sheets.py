"""A burning cost as tables, for a terminal or a download."""

from datetime import UTC, datetime
from importlib.metadata import version

from tailquote.experience.development_sheets import development_sheets
from tailquote.experience.results import BurningCost, BurnLayer
from tailquote.treaties.sheets import (
    WARNINGS_TITLE,
    Cell,
    Percent,
    Sheet,
    layer_name,
    layer_terms,
    reconciliation_sheet,
    warnings_sheet,
)

FOR_FILES_ONLY = (WARNINGS_TITLE, "Claims", "Record")


def sheets(cost: BurningCost) -> list[Sheet]:
    names = [layer_name(layer) for layer in cost.layers]
    figures = [_figures(layer) for layer in cost.layers]
    count = cost.count
    every = [
        Sheet(
            "Burning cost",
            ["", *names],
            [[label, *(each[label] for each in figures)] for label in figures[0]],
        ),
        *(_years(number, layer) for number, layer in enumerate(cost.layers, 1)),
        Sheet(
            "Next year",
            ["Figure", "Value"],
            [
                ["Subject premium", cost.subject_premium],
                ["Claims counted are above", count.above],
                ["Expected claims", count.expected_claims],
                ["Standard error", count.standard_error],
                ["Overdispersion", count.overdispersion],
            ],
        ),
        Sheet(
            "Counts",
            ["Year", "Claims", "As if next year"],
            [[str(each.year), each.claims, each.as_if] for each in count.years],
        ),
        reconciliation_sheet(cost.reconciliation),
        *development_sheets(cost.development),
        warnings_sheet(cost.warnings, names),
        Sheet(
            "Claims",
            ["Row", "Date", "Year", "Amount", "Index factor", "Indexed", "Indexed ALAE"],
            [
                [str(x.row), str(x.date), str(x.year), x.amount, x.factor, x.indexed, x.alae]
                for x in cost.largest_claims
            ],
            labels=3,
        ),
        _record(cost),
    ]
    return [each for each in every if each.rows]


def _figures(layer: BurnLayer) -> dict[str, Cell]:
    return {
        "Burning rate": Percent(layer.rate),
        "Standard error": None if layer.rate_error is None else Percent(layer.rate_error),
        "Rate before reinstatement premiums": Percent(layer.upfront_rate),
        "Expected loss next year": layer.expected_loss,
        "Loss in all years": layer.loss,
        "Claims in all years": layer.claims,
        **dict(layer_terms(layer)),
    }


def _years(number: int, layer: BurnLayer) -> Sheet:
    return Sheet(
        f"Layer {number} by year",
        ["Year", "Premium", "Claims", "Reported", "Development", "Loss", "Rate"],
        [
            [
                str(x.year),
                x.premium,
                x.claims,
                x.reported_loss,
                x.development,
                x.loss,
                Percent(x.rate),
            ]
            for x in layer.years
        ],
    )


def _record(cost: BurningCost) -> Sheet:
    rows: list[list[Cell]] = [
        ["Rated at", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"],
        ["Rated by", f"tailquote {version('tailquote')}"],
        ["Complete above", cost.complete_above],
    ]
    rows += [[f"Input: {each.item}", each.value] for each in cost.inputs]
    rows += [["Note", each] for each in cost.notes]
    rows.append(["Note", "A year's loss is developed, and then the aggregate terms apply."])
    return Sheet("Record", ["Item", "Value"], rows, labels=2)
