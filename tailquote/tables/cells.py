"""How figures are written for a person to read."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from model_registry.manifest import Balance


def format_value(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"
    return str(value)


def balance_in_words(balance: "Balance", caveat: str = "") -> str:
    overall = balance.overall
    fitted, observed, error = (
        format_value(float(f"{total / overall.rows:.4g}"))
        for total in (overall.fitted, overall.observed, overall.standard_error)
    )
    limited = f", limited to {format_value(balance.limit)}" if balance.limit else ""
    caveat = caveat or balance.caveat
    return f"Mean of a row{limited}: {fitted} fitted, {observed} ± {error} observed{caveat}."
