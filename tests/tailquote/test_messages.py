import ast
import html
import re
from pathlib import Path

import pytest

from app.cli import build_cli
from tailquote.messages import (
    MARK,
    as_argument,
    as_field,
    as_flag,
    from_stored,
    mention,
    renaming,
    spelled,
)
from tailquote.quoting.warnings import QuoteWarning
from training.config import TrainingConfig

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = ("lossdist", "model_registry", "riskdata", "tailquote", "training", "app/api", "app/jobs")


@pytest.fixture(scope="module")
def nodes():
    files = [file for package in LIBRARY for file in (ROOT / package).rglob("*.py")]
    trees = [ast.parse(file.read_text("utf-8")) for file in files if file.name != "messages.py"]
    return [node for tree in trees for node in ast.walk(tree)]


@pytest.mark.parametrize(
    ("name", "value", "flag", "argument", "field"),
    [
        ("holdout_by", None, "--holdout-by", "`holdout_by`", "`holdout_by`"),
        ("family", "poisson", "--family poisson", '`family="poisson"`', '`"family": "poisson"`'),
        ("above", 2.5e5, "--above 250000", "`above=250000`", '`"above": 250000`'),
        ("valued", "As at", "--valued 'As at'", '`valued="As at"`', '`"valued": "As at"`'),
        ("strict", True, "--strict", "`strict=True`", '`"strict": true`'),
        ("features", [], "--features ''", "`features=[]`", '`"features": []`'),
        ("frequency", None, "--frequency", "`frequency`", "`frequency_model`"),
        ("layers", None, "--layer", "`layers`", "`layers`"),
        ("reading.sheet", None, "--sheet", '`reading["sheet"]`', "`reading.sheet`"),
        ("columns.id", None, "--id", "`id`", "`columns.id`"),
    ],
)
def test_each_interface_spells_a_setting_in_its_own_way(name, value, flag, argument, field):
    message = f"Give {mention(name, value)} and try again."
    for spell, words in ((as_flag, flag), (as_argument, argument), (as_field, field)):
        assert spelled(message, spell) == f"Give {words} and try again."


def test_a_users_text_is_kept_in_a_message_and_escaped_in_a_page():
    theirs = f"--sheet `decimal` {MARK}x=%5B\ufdd1"
    assert spelled(theirs, as_field) == theirs
    said = spelled(mention("target", "<b>"), as_flag, html.escape)
    assert said == "--target &#x27;&lt;b&gt;&#x27;"


def test_a_result_is_spelled_in_a_copy_and_a_function_may_have_its_own_names():
    warnings = [QuoteWarning("code", f"See {mention('reading.decimal')}")]
    own = renaming({"reading": "file"}, as_argument)
    assert spelled(warnings, own) == [QuoteWarning("code", 'See `file["decimal"]`')]
    assert MARK in warnings[0].message


def test_the_flags_in_an_earlier_releases_warning_become_mentions():
    stored = "'a --b' in my --old.csv is capped (--censored). Give --sum-insured 'x'."
    said = "'a --b' in my --old.csv is capped (`censored`). Give `sum_insured` 'x'."
    assert spelled(from_stored(stored), as_field) == said


def test_no_message_outside_the_commands_names_a_flag(nodes):
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    texts = [
        node.value
        for node in nodes
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if id(node) not in docstrings and re.search(r"(?<![\w-])--[a-z]", node.value)
    ]
    assert texts == ["--until-input-ends"]  # The supervisor starts a command.


def test_every_setting_that_is_mentioned_exists(nodes):
    import typer

    def flags(command):
        own = {flag for each in command.params for flag in each.opts}
        return own.union(*map(flags, getattr(command, "commands", {}).values()))

    names = {
        node.args[0].value
        for node in nodes
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "mention"
        if isinstance(node.args[0], ast.Constant)
    }
    schema = TrainingConfig.model_fields["factors"].annotation.model_fields
    names -= {f"schema.{name}" for name in schema}
    known = flags(typer.main.get_command(build_cli()))
    assert len(names) > 40
    assert {name for name in names if as_flag(name).split()[0] not in known} == set()
