"""Results that show as the same tables in a command, in `print` and in a notebook."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

from tailquote.quoting.explain.explanation import Explained
from tailquote.tables.cells import format_value
from tailquote.treaties.results import TreatyWarning
from tailquote.treaties.sheets import Cell, Percent, Sheet

Block = Sheet | str
"""A table, or a line of text."""


class Displayed:
    def blocks(self) -> Sequence[Block]:
        """The result's tables and lines, but for its warnings."""
        raise NotImplementedError

    def cautions(self) -> Sequence[str]:
        """The result's warnings, in words."""
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n".join(x if isinstance(x, str) else _as_text(x) for x in self._all()).lstrip("\n")

    def _repr_html_(self) -> str:
        parts = (f"<p>{escape(x)}</p>" if isinstance(x, str) else _as_html(x) for x in self._all())
        # The classes keep a notebook from reading a dollar sign as the start of a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _all(self) -> Iterator[Block]:
        yield from self.blocks()
        yield from (f"Warning: {each}" for each in self.cautions())


@dataclass(frozen=True)
class DisplayedExplanation(Explained, Displayed):
    def blocks(self) -> list[Block]:
        parts = ["contribution"] + ["standard_error"] * (not self.exact)
        parts += ["glm", "network"] * bool(self.anchor)
        blank: list[Cell] = [""] * (len(parts) - 1)
        rows: list[list[Cell]] = [
            ["Training risks", self.background_value, *blank],
            *([x.factor, *(getattr(x, part) for part in parts)] for x in self.contributions),
            ["This risk", self.value, *blank],
        ]
        columns = [part.replace("_", " ").capitalize().replace("Glm", "GLM") for part in parts]
        return [Sheet(f"The {self.measure}, by factor", ["Factor", *columns], rows)]

    def cautions(self) -> list[str]:
        return [each.message for each in self.warnings]


def by_layer(warnings: Iterable[TreatyWarning], names: Sequence[str] = ()) -> list[str]:
    """Each message, after the name or else the number of the layer that it is about."""

    def place(at: int) -> str:
        return names[at] if names else f"Layer {at + 1}"

    return [x.message if x.layer is None else f"{place(x.layer)}: {x.message}" for x in warnings]


def written(sheet: Sheet) -> list[list[str]]:
    def text(cell: Cell) -> str:
        if isinstance(cell, Percent):
            return f"{format_value(round(100 * cell, 3))}%"
        return format_value(cell)

    return [list(map(text, row)) for row in sheet.rows]


def _as_text(sheet: Sheet) -> str:
    rows = [sheet.columns, *written(sheet)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.ljust(width) if at < sheet.labels else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
    return "\n".join(["", sheet.title, *lines] if sheet.title else lines)


def _as_html(sheet: Sheet) -> str:
    def row(cells: list[str], tag: str) -> str:
        sides = ["left"] * sheet.labels + ["right"] * len(cells)
        own = (
            f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=False)
        )
        return f"<tr>{''.join(own)}</tr>"

    body = "".join(row(cells, "td") for cells in written(sheet))
    return (
        f"<p><b>{escape(sheet.title)}</b></p>"
        f"<table><thead>{row(sheet.columns, 'th')}</thead><tbody>{body}</tbody></table>"
    )
