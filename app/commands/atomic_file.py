"""Write a command's `--out` whole or not at all, and never over the file that it reads."""

from contextlib import AbstractContextManager
from pathlib import Path

from tailquote.atomic_file import whole_file
from tailquote.errors import TailquoteError


def replacing(target: Path, *, source: Path | None = None) -> AbstractContextManager[Path]:
    if source and target.exists() and source.exists() and target.samefile(source):
        raise TailquoteError(f"--out {target} is the file being read. Give another name.")
    return whole_file(target)
