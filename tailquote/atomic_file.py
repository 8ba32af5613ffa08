"""Write a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tailquote.errors import TailquoteError


@contextmanager
def whole_file(target: Path, **sources: object) -> Iterator[Path]:
    """A path to write to, which becomes `target` only if the block ends well.

    `sources` are the inputs by name, none of which may be written over.
    """
    for name, source in sources.items():
        is_file = isinstance(source, str | os.PathLike) and Path(source).exists()
        if is_file and target.exists() and target.samefile(str(source)):
            raise TailquoteError(
                f"{target} is the {name.replace('_', ' ')} being read. Give another name."
            )
    try:
        final = target.resolve()
        if final.exists() and not final.is_file():
            raise TailquoteError(f"{target} is not a file. Give the name of a file to write.")
        if not final.parent.is_dir():
            raise TailquoteError(f"Can't write {target}: there is no folder {target.parent}.")
        # Beside the target, because a rename is atomic only within one file system. Not in a
        # temporary folder, whose private access list would follow the file on Windows.
        draft = final.with_name(f".tailquote-{secrets.token_hex(8)}")
        # No one may read the draft who could not read the file that it replaces.
        draft.touch(0o600 if final.exists() else 0o666, exist_ok=False)
        try:
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            if final.exists():
                draft.chmod(final.stat().st_mode)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise TailquoteError(f"Can't write {target}: {error.strerror or error}.") from error
