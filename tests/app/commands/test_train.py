import json
import subprocess
import sys

import polars as pl
import pytest

from app.api.application import create_app
from tests.app.local_client import local_client
from tests.training.fits import regression_book

GLM = ("--target", "amount", "--name", "book", "--model", "glm")


@pytest.fixture
def claims(tmp_path):
    file = tmp_path / "claims.csv"
    frame = regression_book(600).with_columns(
        claim_id=pl.format("C{}", pl.int_range(600)), line=pl.lit("home")
    )
    frame.write_csv(file)
    return file


def run_python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_training_prints_its_factors_and_scores_and_only_the_first_version_is_champion(
    tailquote, claims
):
    first, second = (tailquote("train", claims, *GLM) for _ in range(2))
    third = tailquote("train", claims, *GLM, "--family", "lognormal", "--promote", "--json").json()

    for expected in (
        "Left out 'claim_id'",
        "Left out 'line'",
        "binned_log_score",
        "GLM",
        "observed",
    ):
        assert expected in first.out
    assert "book@1, now the champion" in first.out
    assert "tailquote models promote book@2" in second.out
    assert (third["version"], third["aliases"]) == (3, ["champion"])


def test_a_config_file_overrides_the_schema(tailquote, claims, tmp_path):
    config = tmp_path / "fit.toml"
    config.write_text('target = "amount"\nmodel = "glm"\n[schema]\nexclude = ["x"]')
    fit = tailquote("train", claims, "--name", "book", "--config", config, "--json").json()
    assert [feature["name"] for feature in fit["feature_schema"]["features"]] == ["group"]


def test_no_features_means_one_distribution_for_all(tailquote, claims):
    tailquote("train", claims, *GLM, "--features", "")
    with local_client(create_app()) as client:
        quote = client.post("/v1/models/book/quote", json={"risk": {}}).json()
    assert quote["mean"] == pytest.approx(pl.read_csv(claims)["amount"].mean(), rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--target", "amuont"), "Did you mean 'amount'"),
        (("--target", "group"), "row 2"),
        (("--features", "x,colour"), "no column 'colour'"),
        (("--name", "no/slashes"), "no/slashes"),
        (("--model", "forest"), "no model kind 'forest'"),
        (("--option", "ridge"), "name=value"),
        (("--config", "absent.toml"), "absent.toml"),
        (("--device", "tpu"), "'cpu' or 'cuda'"),
    ],
)
def test_a_mistake_gives_one_message_and_stores_nothing(tailquote, home, claims, flags, cause):
    assert cause in tailquote("train", claims, *GLM, *flags).refusal()
    assert not home.exists()


def test_too_few_rows_are_refused(tailquote, home, claims):
    pl.read_csv(claims).head(12).write_csv(claims)
    assert "too few rows: 12" in tailquote("train", claims, *GLM).refusal()
    assert not home.exists()


KILLED_BEFORE_COMMIT = """
import os, signal, sys
import sqlalchemy as sa
from app.cli import main

written = []
sa.event.listen(sa.Engine, "before_cursor_execute", lambda *call: written.append(call[2]))

@sa.event.listens_for(sa.Engine, "commit")
def die(connection):
    if any("INSERT INTO bundle_files" in statement for statement in written):
        os.kill(os.getpid(), signal.SIGKILL)

main(sys.argv[1:])
"""


def test_a_run_killed_as_it_publishes_leaves_no_version(tailquote, claims):
    quick = ("--holdout", "0", "--features", "")
    assert run_python(KILLED_BEFORE_COMMIT, "train", claims, *GLM, *quick).returncode == -9

    assert tailquote("models", "list", "--json").json() == {"models": []}
    assert tailquote("train", claims, *GLM, *quick, "--json").json()["version"] == 1


WITHOUT_TRAINING_LIBRARIES = """
import sys
sys.modules.update(dict.fromkeys(["torch", "onnx", "formulaic", "pandas"]))
"""
QUOTE_AND_RUN = """
from tests.app.local_client import local_client
from app.api.application import create_app
with local_client(create_app()) as client:
    print(client.post("/v1/models/book/quote", json={"risk": {"x": 0.5, "group": "b"}}).text)
from app.cli import main
main()
"""


def test_the_base_install_serves_and_says_how_to_train(tailquote, claims):
    small = ("--option", "members=1", "--option", "components=2", "--holdout", "0")
    assert tailquote("train", claims, *GLM, "--model", "mdn", *small).code == 0

    ended = run_python(WITHOUT_TRAINING_LIBRARIES + QUOTE_AND_RUN, "train", claims, *GLM)

    assert json.loads(ended.stdout)["mean"] == pytest.approx(11_000, rel=0.25)
    assert "[train]" in ended.stderr
    assert "Traceback" not in ended.stderr
