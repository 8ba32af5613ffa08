"""`tailquote replay`"""

import json
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json, print_notice, print_table, print_text
from tailquote.errors import TailquoteError

if TYPE_CHECKING:
    from app.replay.price_moves import PriceMoves
    from app.replay.reproduction import Reproduction
    from app.replay.risk_mix import RiskMix

_MOST_ROWS = 20
_MOST_CHARACTERS = 4000
_TIMES = ["%Y-%m-%d", "%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M:%S%z"]
_NO_QUOTES = "The journal has no quote from {} that fits. --model takes another model's traffic."


def replay(
    journal: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[JOURNAL]...", help="Folders or files; else TAILQUOTE_JOURNAL."),
    ] = None,
    identifier: Annotated[
        str | None, typer.Option("--id", help="Take only the request with this X-Request-ID.")
    ] = None,
    challenger: Annotated[
        str | None, typer.Option(metavar="REF", help="Show how this version would move prices.")
    ] = None,
    mix: Annotated[
        str | None,
        typer.Option(metavar="REF", help="Compare the risks with this version's training book."),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Take only this model's traffic; else that of REF's."),
    ] = None,
    since: Annotated[
        datetime | None,
        typer.Option(formats=_TIMES, metavar="TIME", help="Such as 2026-03-01. UTC."),
    ] = None,
    until: Annotated[
        datetime | None, typer.Option(formats=_TIMES, metavar="TIME", help="Stop just before this.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Reproduce a journal's quotes, try a challenger on them, or compare their mix of risks."""
    from app.journal.entries import JournalReader
    from app.replay.price_moves import price_moves
    from app.replay.repricing import repricer_of
    from app.replay.reproduction import reproduce
    from app.replay.risk_mix import risk_mix
    from tailquote.settings import Settings, open_registry

    if challenger and mix:
        raise TailquoteError("Give --challenger or --mix, one at a time.")
    if not journal:
        if (folder := Settings.read().journal) is None:
            raise TailquoteError("Name the journal's folder, or set TAILQUOTE_JOURNAL.")
        journal = [folder.expanduser()]
    reader = JournalReader(journal, since, until)
    entries = reader.entries(identifier)
    try:
        with open_registry(create=False) as registry, repricer_of(registry) as repricer:
            if challenger:
                moves = price_moves(entries, repricer, challenger, model)
                if not (moves.quoted_by or moves.refused):
                    raise TailquoteError(_NO_QUOTES.format(model or challenger.partition("@")[0]))
                (print_json if as_json else _print_moves)(moves)
            elif mix:
                found = risk_mix(entries, repricer.version(mix), model)
                if not found.risks:
                    raise TailquoteError(_NO_QUOTES.format(model or mix.partition("@")[0]))
                (print_json if as_json else _print_mix)(found)
            else:
                checks = (reproduce(x, repricer) for x in entries if not model or x.label_of(model))
                _report_checks(checks, identifier, as_json)
    finally:
        if damaged := reader.damaged:
            print_notice(f"Warning: skipped {len(damaged):,} damaged lines, from {damaged[0]}.")


def _report_checks(checks: Iterable["Reproduction"], identifier: str | None, as_json: bool) -> None:
    counts, shown = Counter[str](), list["Reproduction"]()
    for check in checks:
        counts[check.outcome] += 1
        is_bad = check.outcome in ("different", "failed")
        if identifier or (is_bad and len(shown) < _MOST_ROWS):
            shown.append(check)
    if not counts:
        which = f" with the id {identifier!r}" if identifier else ""
        raise TailquoteError(f"The journal has no request{which} among those selected.")
    if as_json:
        print_json({"counts": counts, "requests": shown})
    else:
        for check in shown:
            _print_check(check, in_full=bool(identifier))
        print_text(", ".join(f"{count:,} {outcome}" for outcome, count in counts.items()) + ".")
    if counts["different"] or counts["failed"]:
        raise typer.Exit(1)


def _print_check(check: "Reproduction", *, in_full: bool) -> None:
    entry = check.entry
    print_text(
        f"{entry.id}: {entry.caller} asked {entry.ref}/{entry.route} at "
        f"{entry.time:%Y-%m-%d %H:%M:%S} UTC, and got {entry.status} from "
        f"{entry.model or 'no version'}, on release {entry.release}."
    )
    for name, body in {"Request": entry.request, "Reply": entry.reply}.items() if in_full else ():
        text = json.dumps(body, ensure_ascii=False)
        rest = "... (--json has it all)" * (len(text) > _MOST_CHARACTERS)
        print_text(f"{name}: {text[:_MOST_CHARACTERS]}{rest}")
    if check.reason:
        print_text(f"It can't be replayed. {check.reason}")
    if check.differences:
        rows = [(x.figure, str(x.quoted), str(x.replayed)) for x in check.differences[:_MOST_ROWS]]
        print_table("", ["Figure", "Quoted", "Replayed"], rows)


def _print_moves(moves: "PriceMoves") -> None:
    for version, count in moves.quoted_by.items():
        print_text(f"{moves.challenger} repriced {count:,} requests that {version} answered.")
    if moves.figures:
        columns = ["Figure", "Risks", "In total", "5th percentile", "Median", "95th", "Infinite"]
        rows = [
            (x.figure, x.risks, *map(_change, (x.in_total, x.low, x.median, x.high)), x.infinite)
            for x in moves.figures[:_MOST_ROWS]
        ]
        print_table("Changes in price", columns, rows, numeric=columns[1:])
    if len(moves.figures) > _MOST_ROWS:
        print_text(f"--json has {len(moves.figures) - _MOST_ROWS:,} more figures.")
    if moves.largest:
        columns = ["Request", "Figure", "Risk", "Quoted", "Challenger"]
        largest = [(x.id, x.figure, x.risk, x.quoted, x.challenger) for x in moves.largest]
        print_table("The largest changes", columns, largest, numeric=columns[2:])
    for code, count in moves.new_warnings.items():
        print_notice(f"Warning: the challenger adds the warning {code} to {count:,} risks.")
    if moves.refused:
        print_notice(f"Warning: {moves.refused:,} requests could not be compared. The first are:")
    for refusal in moves.first_refusals:
        print_notice(f"  {refusal.id}: {refusal.reason}")


def _print_mix(mix: "RiskMix") -> None:
    print_text(
        f"{mix.risks:,} quoted risks, beside a sample of {mix.training_sample:,} from the "
        f"training book of {mix.model}. A stability index above 0.25 is a large shift."
    )
    for each in mix.factors:
        print_table(
            f"{each.factor}: index {each.stability_index:.2f}, and {each.by_chance:.2f} by chance",
            ["Band", "Training", "Quoted"],
            [(band.label, f"{band.training:.1%}", f"{band.quoted:.1%}") for band in each.bands],
            numeric=["Training", "Quoted"],
        )
    if mix.unfit:
        print_notice(f"Warning: left out {mix.unfit:,} risks that don't fit the version's factors.")


def _change(share: float | None) -> str | None:
    return None if share is None else f"{share:+.1%}"
