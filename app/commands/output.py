"""Printing. Results go to standard output, and everything else to standard error.

Names, levels and paths are the user's text, so nothing printed here is read as rich markup.
"""

import json
import re
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from tailquote.messages import spelled
from tailquote.tables.cells import balance_in_words, format_value

if TYPE_CHECKING:
    from rich.console import Console

    from model_registry.manifest import Manifest
    from model_registry.registry import PublishedVersion
    from tailquote.display import Block, Displayed

# A level in a file could otherwise move the cursor, or rewrite what is on the screen.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    # A pipe has no width, and a script that reads one should not meet wrapped cells.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 10_000
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def print_text(text: str = "") -> None:
    print(_printable(text), flush=True)


def print_notice(text: str) -> None:
    """Print a note, a warning or an error on standard error, which is safe beside `--json`."""
    print(_printable(text), file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    """Print plain values, dataclasses and pydantic models. NaN and infinity are refused."""
    from pydantic_core import to_jsonable_python

    print(json.dumps(spelled(to_jsonable_python(value)), indent=2, allow_nan=False), flush=True)


def print_table(
    title: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    numeric: Collection[str] = (),
) -> None:
    """Print a table, with the columns named in `numeric` aligned to the right."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for name in columns:
        justify_right = name in numeric
        table.add_column(
            Text(_printable(name)), justify="right" if justify_right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(_printable(format_value(cell))) for cell in row))
    if title:
        print_text(f"\n{title}")
    console().print(table)


def print_reconciliation(manifest: "Manifest") -> None:
    from tailquote.treaties.sheets import reconciliation_sheet

    if steps := manifest.data.reconciliation:
        print_blocks([reconciliation_sheet(steps, manifest.data.claims)])
        print_text()


def print_metrics(manifest: "Manifest") -> None:
    """Print the held-out scores beside the GLM's, the balance, and any trends."""
    for trend in manifest.trends:
        can = "can't" if trend.projected_rate is None else "can"
        print_text(f"Trend in {trend.factor!r}: {trend.in_words}. It {can} be projected.")
    if manifest.balance:
        print_text(balance_in_words(manifest.balance, manifest.observed_caveat))
    metrics = manifest.metrics
    if not metrics.scores:
        return
    print_table(
        f"Scores on {metrics.held_out_rows:,} held-out rows",
        ["Score", manifest.kind, "GLM"],
        [(score.name, score.value, score.glm) for score in metrics.scores],
        numeric=[manifest.kind, "GLM"],
    )


def print_result(result: "Displayed") -> None:
    print_blocks(result.blocks())
    print_warnings(result.cautions())


def print_blocks(blocks: "Iterable[Block]") -> None:
    from tailquote.display import written

    for block in blocks:
        if isinstance(block, str):
            print_text(block)
        else:
            numeric = block.columns[block.labels :]
            print_table(block.title, block.columns, written(block), numeric=numeric)


def print_published(verb: str, published: "PublishedVersion") -> None:
    reference = f"{published.name}@{published.version}"
    if published.aliases:
        print_text(f"{verb} {reference}, now the champion.")
    else:
        print_text(f"{verb} {reference}. To serve it: tailquote models promote {reference}")


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print_notice(f"Note: {note}")


def print_warnings(messages: Iterable[str]) -> None:
    for message in messages:
        print_notice(f"Warning: {message}")


def _printable(text: str) -> str:
    text = _CONTROL_CHARACTERS.sub(lambda found: ascii(found[0])[1:-1], spelled(text))
    # Output that is redirected on Windows has a code page, which lacks most of the world's letters.
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
