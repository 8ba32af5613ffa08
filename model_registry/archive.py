"""A bundle as one zip file, to carry a version from one registry to another.

The zip is flat: the manifest, its checksum, and the files that the manifest lists. It is read
into memory and never extracted, so no name inside it is ever used as a path.
"""

import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from model_registry.bundle import Bundle
from model_registry.errors import ArchiveError, CorruptBundleError
from model_registry.predictor import Predictor

MAX_UNPACKED_BYTES = 512 * 2**20
MAX_FILES = 256

_MANIFEST = "manifest.json"
# The manifest vouches for every other file. This catches an edit to the manifest itself.
_CHECKSUM = "manifest.sha256"
_PLAIN_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,127}")
# zipfile bounds the memory that one read takes for these methods only.
_METHODS = {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
# What zipfile lets through for a damaged or encrypted file.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Archive:
    bundle: Bundle
    name: str
    """What the model was called where it came from, kept in the zip's comment. It may be empty."""


def write_archive(bundle: Bundle, name: str, path: Path) -> None:
    """Write the zip. The same bundle and name always give the same bytes."""
    members = {_MANIFEST: bundle.manifest_json, _CHECKSUM: f"{bundle.checksum}\n".encode()}
    with zipfile.ZipFile(path, "w") as archive:
        archive.comment = name.encode()
        for filename, content in sorted({**bundle.files, **members}.items()):
            member = zipfile.ZipInfo(filename)
            member.external_attr = 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)


def read_archive(path: Path) -> Archive:
    """The bundle in a zip, once its checksums hold and its graph has priced a risk."""
    try:
        with zipfile.ZipFile(path) as archive:
            files, name = _unpack(archive), archive.comment.decode(errors="replace")
    except OSError as error:
        raise ArchiveError(f"Can't read {path}: {error.strerror or error}.") from error
    except (ArchiveError, *_ZIP_FAULTS) as error:
        raise ArchiveError(
            f"{path} is not an archive from 'tailquote models export': {error}."
        ) from error
    manifest_json, checksum = files.pop(_MANIFEST), files.pop(_CHECKSUM)
    try:
        bundle = Bundle.open(manifest_json, files)
        if checksum.strip() != bundle.checksum.encode():
            raise CorruptBundleError("Its manifest has changed since it was exported.")
        Predictor(bundle)
    except CorruptBundleError as error:
        raise error.naming(path) from error
    return Archive(bundle, name)


def _unpack(archive: zipfile.ZipFile) -> dict[str, bytes]:
    members = archive.infolist()
    names = [member.filename for member in members]
    if len(members) > MAX_FILES:
        raise ArchiveError(f"it holds more than {MAX_FILES} files")
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise ArchiveError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB")
    for member in members:
        if not _PLAIN_NAME.fullmatch(member.filename):
            raise ArchiveError(f"{member.filename!r} is not a plain file name")
        if names.count(member.filename) > 1:
            raise ArchiveError(f"it holds {member.filename!r} twice")
        if member.compress_type not in _METHODS:
            raise ArchiveError(f"{member.filename!r} is compressed with other than deflate")
    for required in (_MANIFEST, _CHECKSUM):
        if required not in names:
            raise ArchiveError(f"it has no {required}")
    files = {}
    for member in members:
        with archive.open(member) as content:
            # Asking for the declared size keeps a member that lies about it within the bound.
            files[member.filename] = content.read(member.file_size)
    return files
