import pytest

from model_registry.archive import write_archive
from tailquote.settings import open_registry
from tests.model_registry.bundles import mixture_bundle, unloadable_bundle


def test_the_list_is_the_same_as_over_http(tailquote, client):
    assert tailquote("models", "list", "--json").json() == client.get("/v1/models").json()
    first_row = tailquote("models", "list").out.splitlines()[2]
    assert first_row.split()[:4] == ["bi", "1", "mdn", "champion"]


def test_show_gives_the_schema_scores_and_history_with_levels_as_written(tailquote, registry):
    registry.set_alias("bi", "challenger", 3)
    text = tailquote("models", "show", "bi@2").out
    for expected in ("bi@2", "north, south, [/bold]isles", "18 to 80", "9.875", "10.25", "promote"):
        assert expected in text
    history = tailquote("models", "show", "bi", "--json").json()["alias_history"]
    assert [(m["alias"], m["version"]) for m in history] == [("champion", 1), ("challenger", 3)]


@pytest.mark.parametrize("words", ["bi@2", "bi 2", "bi --version 2", "bi@challenger"])
def test_promote_takes_the_natural_spellings(tailquote, registry, words):
    registry.set_alias("bi", "challenger", 2)
    move = tailquote("models", "promote", *words.split(), "--json").json()
    assert (move["alias"], move["previous_version"], move["version"]) == ("champion", 1, 2)
    assert registry.load("bi").version == 2


@pytest.mark.parametrize("words", ["bi@live", "bi --alias live"])
def test_another_alias_moves_without_touching_the_champion(tailquote, registry, words):
    for version in (2, 3):
        tailquote("models", "promote", "bi", version, "--alias", "live")
    assert "now version 2 (it was 3)" in tailquote("models", "rollback", *words.split()).out
    assert registry.catalog().model("bi").aliases == {"champion": 1, "live": 2}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("promote bi", "Name one version"),
        ("promote bi@2 3", "Name one version"),
        ("promote bi 9", "versions are: 3, 2, 1"),
        ("promote bi 2 --alias 3", "can't be an alias"),
        ("rollback bi", "no earlier version"),
        ("rollback bi@1", "promote bi@1"),
        ("rollback bi@champion --alias live", "different aliases"),
        ("show [/red]", "'[/red]' can't be a model name"),
        ("import missing.zip", "No such file"),
        ("list --[/red]", "--[/red]"),
    ],
)
def test_a_mistake_is_one_message_and_changes_nothing(tailquote, registry, words, message):
    before = registry.catalog(), registry.history("bi")
    assert message in tailquote("models", *words.split(), "--json").refusal()
    assert (registry.catalog(), registry.history("bi")) == before


def test_an_exported_version_is_the_same_in_another_registry(
    tailquote, registry, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    exported = tailquote("models", "export", "bi@2", "--json").json()
    monkeypatch.setenv("TAILQUOTE_HOME", str(tmp_path / "other"))
    first = tailquote("models", "import", exported["out"], "--json").json()
    assert (first["name"], first["version"], first["aliases"]) == ("bi", 1, ["champion"])
    assert "promote bi@2" in tailquote("models", "import", "bi-2.zip").out
    assert "motor@1" in tailquote("models", "import", "bi-2.zip", "--name", "motor").out
    with open_registry() as other:
        assert other.load("motor").bundle.checksum == mixture_bundle(2).checksum


def test_an_export_does_not_overwrite_a_file_of_another_kind(tailquote, registry, home):
    assert "not a zip" in tailquote("models", "export", "bi", home / "registry.db").refusal()


def test_commands_that_add_no_version_create_no_database(tailquote, home, tmp_path):
    write_archive(unloadable_bundle(), "bi", tmp_path / "bad.zip")
    assert tailquote("models", "list", "--json").json() == {"models": []}
    assert "registry is empty" in tailquote("models", "promote", "bi@1").refusal()
    assert "ONNX" in tailquote("models", "import", tmp_path / "bad.zip").refusal()
    assert not home.exists()


def test_the_database_url_overrides_the_home(tailquote, registry, tmp_path, monkeypatch):
    monkeypatch.setenv("TAILQUOTE_DATABASE_URL", f"sqlite:///{tmp_path}/other.db")
    assert tailquote("models", "list", "--json").json() == {"models": []}


def test_a_home_that_cannot_be_made_is_one_message(tailquote, home, tmp_path):
    home.write_text("a file")
    write_archive(mixture_bundle(), "bi", tmp_path / "bi.zip")
    assert "TAILQUOTE_HOME" in tailquote("models", "import", tmp_path / "bi.zip").refusal()
