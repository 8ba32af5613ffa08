import zipfile

import pytest

from model_registry import archive
from model_registry.archive import read_archive, write_archive
from model_registry.errors import ArchiveError, CorruptBundleError
from tests.model_registry.bundles import mixture_bundle, unloadable_bundle


@pytest.fixture
def exported(tmp_path):
    path = tmp_path / "bi.zip"
    write_archive(mixture_bundle(), "bi", path)
    return path


def rewrite(path, changes):
    with zipfile.ZipFile(path) as original:
        members = {name: original.read(name) for name in original.namelist()} | changes
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as changed:
        for name, content in members.items():
            if content is not None:
                changed.writestr(name, content)


def test_an_archive_gives_back_the_same_bundle_and_name(exported):
    read = read_archive(exported)
    assert (read.name, read.bundle.checksum) == ("bi", mixture_bundle().checksum)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"model.onnx": b"other"}, CorruptBundleError, "checksum"),
        ({"model.onnx": None}, CorruptBundleError, "lacks"),
        ({"extra.txt": b"x"}, CorruptBundleError, "extra.txt"),
        ({"manifest.json": b"{"}, CorruptBundleError, "manifest"),
        ({"manifest.json": None}, ArchiveError, "no manifest.json"),
        ({"../outside": b"x"}, ArchiveError, "not a plain file name"),
        ({"folder\\inside": b"x"}, ArchiveError, "not a plain file name"),
    ],
)
def test_a_changed_archive_is_refused(exported, changes, error, message):
    rewrite(exported, changes)
    with pytest.raises(error, match=message):
        read_archive(exported)


def test_an_edit_that_leaves_the_manifest_valid_is_refused(exported):
    rewrite(exported, {"manifest.json": mixture_bundle().manifest_json.replace(b"north", b"west")})
    with pytest.raises(CorruptBundleError, match="manifest has changed"):
        read_archive(exported)


def test_an_archive_whose_graph_will_not_load_is_refused(exported):
    write_archive(unloadable_bundle(), "bi", exported)
    with pytest.raises(CorruptBundleError, match="ONNX"):
        read_archive(exported)


def test_an_archive_is_bounded_by_its_unpacked_size(exported, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 2**20)
    rewrite(exported, {"model.onnx": bytes(2**21)})
    with pytest.raises(ArchiveError, match="more than 1 MiB"):
        read_archive(exported)


def test_damage_anywhere_in_an_archive_is_a_named_error_or_harmless(exported):
    whole, checksum = exported.read_bytes(), mixture_bundle().checksum
    for position in range(0, len(whole), 3):
        flipped = whole[:position] + bytes([whole[position] ^ 0xFF]) + whole[position + 1 :]
        for damaged in (flipped, whole[:position]):
            exported.write_bytes(damaged)
            try:
                bundle = read_archive(exported).bundle
            except (ArchiveError, CorruptBundleError):
                continue
            assert bundle.checksum == checksum
