"""Describe the command line: what each command takes, and what it prints with `--json`."""

import io
import json
import shlex
import shutil
import socket
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stdout, suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import polars as pl
import typer
from freeze_shapes import Shape, of_annotation, of_examples, shape

Main = Callable[[list[str]], None]

_BUNDLES = Path(__file__).parents[1] / "tests/frozen/format-1"
_FIT = "claims.csv --target amount --features listed,sum_insured"
_LAYER = "--layer '50k xs 5k'"
# Only add to these: a frozen release is compared with what the same line prints today. The inputs
# provoke warnings, since an empty list shows nothing of its items. No line fits `auto`, whose
# choice may change.
EXAMPLES = {
    "generate": "generate water --rows 400 --out claims.csv",
    "inspect": "inspect claims.csv --target amount",
    "train": f"train {_FIT} --name water --model glm",
    "train on few claims": "train few.csv --target amount --features listed --name water "
    "--model glm --holdout 0",
    "compare": f"compare {_FIT} --model glm --model 'glm family=lognormal' --folds 2",
    "evaluate": "evaluate water claims.csv",
    "models import": "models import gamma.zip",
    "models import of a blend": "models import blend.zip",
    "models import of counts": "models import poisson.zip",
    "models promote": "models promote water@2",
    "models rollback": "models rollback water",
    "models list": "models list",
    "models show": "models show water",
    "models show of a blend": "models show blend",
    "models export": "models export water",
    "report": "report water",
    "score": f"score gamma risks.csv --out scored.parquet --cdf 2000 --given-above 100 {_LAYER}",
    "simulate": "simulate gamma risks.csv --count 2 --out draws.parquet",
    "treaty": f"treaty gamma risks.csv --frequency poisson --segment listed {_LAYER}",
    "serve": "serve --port {port}",
    "keys create": "keys create engine",
    "keys list": "keys list",
    "keys revoke": "keys revoke engine",
    "worker": "worker",
}
RISKS = pl.DataFrame({"listed": ["yes", "no"], "sum_insured": [400_000, 90_000_000]})


def commands(main: Main) -> dict[str, Shape]:
    """Each command's flags by every spelling, and its arguments by position."""
    with patch.object(typer.Typer, "__call__", autospec=True) as run:
        main([])
    program = typer.main.get_command(run.call_args.args[0])
    return {name: shape(fields=dict(_parameters(each))) for name, each in _leaves(program)}


def _leaves(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _leaves(command, f"{prefix}{name} ")
        else:
            yield prefix + name, command


def _parameters(command: Any) -> Iterator[tuple[str, Shape]]:
    position = 0
    for each in command.params:
        found = of_annotation(each.type_descriptor.annotation) | shape(required=each.required)
        default = bool(each.default) if found.get("type") == "boolean" else each.default
        facts = {
            "default": default,
            "minimum": getattr(each, "min", None),
            "maximum": getattr(each, "max", None),
        }
        found |= {name: fact for name, fact in facts.items() if fact is not None}
        if each.param_type_name == "argument":
            position += 1
            yield f"argument {position}", found
        else:
            first, *others = each.opts + each.secondary_opts
            yield first, found | shape(spellings=others)


def outputs(main: Main, scratch: Path) -> dict[str, Shape]:
    """Run every example in `scratch`, and describe its JSON and the columns of its files."""
    for name in ("gamma", "blend", "poisson"):
        shutil.copy(_BUNDLES / f"{name}.zip", scratch)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with chdir(scratch):
        RISKS.write_csv("risks.csv")
        few = {"listed": ["yes", "no"] * 30, "amount": [100 + n**2 for n in range(60)]}
        pl.DataFrame(few).write_csv("few.csv")
        found = {
            name: of_examples([_printed(main, line.format(port=port))])
            for name, line in EXAMPLES.items()
        }
        return found | {
            "score's columns": columns(pl.read_parquet("scored.parquet")),
            "simulate's columns": columns(pl.read_parquet("draws.parquet")),
        }


def columns(frame: pl.DataFrame) -> Shape:
    return of_examples(frame.to_dicts())


def _printed(main: Main, line: str) -> Any:
    output = _FirstDocument()
    with redirect_stdout(output), suppress(_Printed):
        main([*shlex.split(line), "--json"])
    return json.loads(output.getvalue())


class _Printed(BaseException):
    """Ends a command. No handler of errors catches it."""


class _FirstDocument(io.StringIO):
    """Stops a command once it has printed, since `serve` and `worker` would run for ever."""

    def flush(self) -> None:
        if self.getvalue():
            raise _Printed
