"""Follow a page's examples as a reader would, in a folder with a home and a port of its own.

Shell examples run in one real bash. Its `tailquote` hands the arguments back to this process,
since a new one would spend seconds on importing PyTorch. Only `serve` and `worker` get a process.
The examples are run as written, but for the port: a free one takes the place of 8000.
"""

import io
import os
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from tempfile import mkdtemp
from unittest.mock import patch

import pytest

from app.cli import main
from tests.docs.pages import ROOT, examples
from tests.docs.shown_output import is_shown

_SHELL_SETUP = r"""
set -o errexit -o pipefail
curl() {
    local attempt status
    # A server takes a moment to learn of a new model, and a reader takes longer to type.
    for attempt in {1..40}; do
        status=0
        command curl -sS --fail-with-body --noproxy '*' "$@" > "$_scratch/reply" || status=$?
        grep -qs unknown_model "$_scratch/reply" || break
        sleep 0.25
    done
    cat "$_scratch/reply"
    return "$status"
}
tailquote() {
    if [[ $1 == serve || $1 == worker ]] && [[ $* != *--help* ]]; then
        [[ $1 == serve ]] && set -- "$@" --port "$_port"
        # After `&`, the page itself waits for the process and stops it.
        [[ $BASHPID == "$$" ]] || exec python -m app.cli "$@"
        # Otherwise the reader would leave it running, and open another terminal.
        python -m app.cli "$@" >> "$_scratch/$1.log" 2>&1 &
        until [[ $1 == worker ]] || curl "http://127.0.0.1:$_port/readyz" &> /dev/null; do
            kill -0 $! || { cat "$_scratch/serve.log" >&2; return 1; }
            sleep 0.2
        done
        return
    fi
    printf '%s\0' "$PWD" "$@" > "$_scratch/arguments"
    env -0 > "$_scratch/variables"
    echo tailquote >&"$_requests"
    local status
    read -r status <&"$_replies"
    cat "$_scratch/command.err" >&2
    cat "$_scratch/command.out"
    return "$status"
}
exec {_requests}>&1 {_replies}<&0
"""


class Terminal:
    """`Terminal(folder).follow(page)`. A second one on the same `port` reaches the same server."""

    def __init__(self, folder, port=None):
        self.folder, self.port = folder, port or _free_port()
        self.names = {"__name__": "__main__"}
        """What the Python examples have defined."""
        folder.mkdir(parents=True, exist_ok=True)
        self._scratch = Path(mkdtemp(prefix=".terminal-", dir=folder))
        self._variables = os.environ | {
            "TAILQUOTE_HOME": str(folder / ".tailquote"),
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT),
            "no_proxy": "*",
        }
        self._shell = subprocess.Popen(
            ["bash"],
            cwd=folder,
            env=self._variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            bufsize=1,
            start_new_session=True,
        )
        scratch = shlex.quote(str(self._scratch))
        print(f"_port={self.port} _scratch={scratch}", _SHELL_SETUP, file=self._shell.stdin)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self._shell.pid, signal.SIGTERM)
        self._shell.communicate()

    def follow(self, page):
        """Run every example in the page, in order, and give what each printed."""
        printed = []
        for example in examples(page):
            text = example.text.replace("127.0.0.1:8000", f"127.0.0.1:{self.port}")
            match example.language, example.mark:
                case _, "output":
                    assert is_shown(example, printed[-1]), f"{example.place} is not:\n{printed[-1]}"
                case _, name if "." in name:
                    (self.folder / name).write_text(text, "utf-8")
                case "sh", "":
                    printed.append(self.run(text, example.place))
                case "sh", "refused":
                    printed.append(self.run(f"if {text}\nthen false; fi 2>&1", example.place))
                case "python", "":
                    printed.append(self.run_python(text, example.place))
                case _, mark:
                    assert mark in ("", "untested"), f"{example.place} has an unknown mark."
        return printed

    def run(self, commands, place="The command"):
        """Its standard output. The test fails if any command does."""
        (self._scratch / "example").write_text(commands, "utf-8")
        source = '. "$_scratch/example" < /dev/null > "$_scratch/out" 2> "$_scratch/err"'
        print(f"{source}; echo done", file=self._shell.stdin)
        while (request := self._shell.stdout.readline()) == "tailquote\n":
            print(self._run_tailquote(), file=self._shell.stdin)
        out, err = ((self._scratch / name).read_text("utf-8") for name in ("out", "err"))
        if request != "done\n":
            pytest.fail(f"{place} failed:\n{commands}\n{out}\n{err}", pytrace=False)
        return out

    def run_python(self, code, place="<example>"):
        with (
            chdir(self.folder),
            patch.dict(os.environ, self._variables),
            redirect_stdout(io.StringIO()) as out,
        ):
            exec(compile(code, place, "exec"), self.names)
        return out.getvalue()

    def _run_tailquote(self):
        (folder, *arguments), variables = (
            os.fsdecode((self._scratch / name).read_bytes()).split("\0")[:-1]
            for name in ("arguments", "variables")
        )
        with (
            chdir(folder),
            patch.dict(os.environ, [each.split("=", 1) for each in variables], clear=True),
            (self._scratch / "command.out").open("w", encoding="utf-8") as out,
            (self._scratch / "command.err").open("w", encoding="utf-8") as err,
            redirect_stdout(out),
            redirect_stderr(err),
            pytest.raises(SystemExit) as ended,
        ):
            main(arguments)
        return ended.value.code or 0


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]
