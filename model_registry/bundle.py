"""A bundle: a manifest and the files that it vouches for. Nothing in it is pickled."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from model_registry.errors import CorruptBundleError
from model_registry.manifest import FORMAT_VERSION, Manifest

GRAPH_FILE = "model.onnx"
ANCHOR_FILE = "glm.onnx"
ALTERNATIVES_FILE = "alternatives.onnx"
DIAGNOSTICS_FILE = "diagnostics.json"
BACKGROUND_FILE = "background.json"
EXPERIENCE_FILE = "experience.json"
EFFECTS_FILE = "effects.json"
ROWS_FILE = "rows.bin"
REPLICATE_FILE = "replicate_{:03}.onnx"

Stored = TypeVar("Stored", bound=BaseModel)


class _Format(BaseModel):
    format_version: int


@dataclass(frozen=True, eq=False)
class Bundle:
    manifest: Manifest
    manifest_json: bytes
    """The bytes as first written. They, not a fresh dump, are stored and checksummed."""
    files: Mapping[str, bytes]

    @classmethod
    def seal(cls, manifest: Manifest, files: Mapping[str, bytes]) -> "Bundle":
        """Make a bundle, with the checksums of `files` written into its manifest."""
        checksums = {name: _sha256(content) for name, content in sorted(files.items())}
        sealed = manifest.model_copy(update={"checksums": checksums})
        return cls.open(sealed.model_dump_json(indent=1).encode(), files)

    @classmethod
    def open(cls, manifest_json: bytes, files: Mapping[str, bytes]) -> "Bundle":
        """Read a stored bundle, and refuse it unless every file is as it was sealed."""
        manifest = _read_manifest(manifest_json)
        needed = () if manifest.curve else (GRAPH_FILE,)
        for name in sorted({*needed, *manifest.checksums, *files}):
            if name not in files:
                raise CorruptBundleError(f"The bundle lacks its file {name!r}.")
            if manifest.checksums.get(name) != _sha256(files[name]):
                raise CorruptBundleError(f"The file {name!r} does not match its checksum.")
        return cls(manifest, manifest_json, MappingProxyType(dict(files)))

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the stored bytes alone, so that they are checked again where they arrive."""
        return Bundle.open, (self.manifest_json, dict(self.files))

    def read(self, name: str, shape: type[Stored]) -> Stored | None:
        """One of the bundle's JSON files, or None if it has no such file."""
        if name not in self.files:
            return None
        try:
            return shape.model_validate_json(self.files[name])
        except ValidationError as error:
            raise CorruptBundleError(f"The bundle's file {name!r} is not valid.") from error

    @property
    def checksum(self) -> str:
        """The manifest's SHA-256. It covers the bundle: the manifest holds each file's checksum."""
        return _sha256(self.manifest_json)


def _read_manifest(manifest_json: bytes) -> Manifest:
    try:
        found = _Format.model_validate_json(manifest_json).format_version
        if found > FORMAT_VERSION:
            raise CorruptBundleError(
                f"The bundle has format {found}, and this release reads up to format "
                f"{FORMAT_VERSION}. Upgrade tailquote to use it."
            )
        return Manifest.model_validate_json(manifest_json)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "manifest"
        if first["type"] in ("union_tag_invalid", "literal_error", "extra_forbidden"):
            raise CorruptBundleError(
                f"The manifest's {place} is not valid in this release ({first['msg']}). A newer "
                "release probably wrote it: upgrade tailquote to use it."
            ) from error
        raise CorruptBundleError(f"The manifest is not valid: {place}: {first['msg']}.") from error


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
