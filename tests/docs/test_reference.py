"""The manual's links lead somewhere, it names all that a user can meet, and it invents nothing."""

import json
import re
import shlex
from functools import cache

import pytest
import typer

from app.api.schemas.jobs import JobRequest
from app.api.schemas.quote_requests import QuoteRequest
from app.cli import build_cli
from app.jobs.worker.supervisor import WorkerSettings
from riskdata.inference.infer import SchemaConfig
from scripts.freeze_codes import declared_codes
from tests.docs.pages import PAGES, ROOT, examples, tokens
from training.kinds.table import KINDS

_PACKAGES = ("app", "lossdist", "model_registry", "riskdata", "tailquote", "training")
_NOTES = {
    "cost_of_directions",
    "credibility",
    "interactions",
    *("aliased_terms", "components", "deviance_gain", "epochs", "not_rebalanced", "not_scored"),
    *("point_masses", "rebalanced", "rows_of_one_claim", "scale", "selection", "tail"),
    "tail_index",
}
"""Codes of a fit's notes, which say what was done and warn of nothing."""


def _inline(page):
    return [child for token in tokens(page) for child in token.children or ()]


def _anchors(page):
    found = tokens(page)
    titles = [found[at + 1].content for at, each in enumerate(found) if each.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def _leads_somewhere(start, link):
    path, _, anchor = link.partition("#")
    target = (start.parent / path).resolve() if path else start
    return target.exists() and (not anchor or anchor in _anchors(target))


@cache
def _sources():
    files = [file for package in (*_PACKAGES, "scripts") for file in (ROOT / package).rglob("*")]
    files += [ROOT / name for name in ("Dockerfile", "docker-compose.yml", "Makefile")]
    kept = (
        file for file in files if file.is_file() and file.suffix not in (".pyc", ".nbi", ".nbc")
    )
    return {file: file.read_text("utf-8", "replace") for file in kept}


def _code_spans(pages=PAGES):
    return [each.content for page in pages for each in _inline(page) if each.type == "code_inline"]


def _words(spans):
    return {word for span in spans for word in re.findall(r"[\w-]+", span)}


def _commands(command):
    yield command
    for each in getattr(command, "commands", {}).values():
        yield from _commands(each)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = [each.attrGet("href") or each.attrGet("src") for each in _inline(page)]
    local = [link for link in links if link and "://" not in link]
    assert [link for link in local if not _leads_somewhere(ROOT / page, link)] == []


def test_pages_that_the_source_names_exist():
    text = "\n".join(_sources().values())
    named = set(re.findall(r"\b(?:docs|openapi)/[\w/-]+\.md(?:#[\w-]+)?", text))
    assert named
    assert [each for each in named if not _leads_somewhere(ROOT / "README.md", each)] == []


def test_the_readme_links_to_every_page():
    linked = {(each.attrGet("href") or "").partition("#")[0] for each in _inline("README.md")}
    assert set(PAGES) - linked == {"README.md"}


@pytest.mark.parametrize("page", PAGES)
def test_a_file_to_save_is_named_where_the_reader_can_see_it(page):
    assert {each.mark for each in examples(page) if "." in each.mark} <= set(_code_spans([page]))


def test_every_error_and_warning_code_is_explained():
    sources = (text for file, text in _sources().items() if file.suffix == ".py")
    codes = {code for group in declared_codes(sources).values() for code in group}
    assert "file_too_large" in codes
    assert codes - _NOTES - _words(_code_spans()) == set()


def test_every_setting_and_option_is_explained():
    variables = {f"TAILQUOTE_{name.upper()}" for name in WorkerSettings.model_fields}
    options = {name for kind in KINDS.values() for name in kind.options.model_fields}
    wanted = variables | options - {"family"} | set(SchemaConfig.model_fields)
    assert wanted - _words(_code_spans()) == set()


def test_every_flag_that_is_named_exists():
    commands = _commands(typer.main.get_command(build_cli()))
    flags = {
        flag
        for command in commands
        for each in command.params
        for flag in (*each.opts, *each.secondary_opts)
    }
    pages = [page for page in PAGES if page not in ("docs/docker.md", "docs/benchmarks.md")]
    ours = [span for span in _code_spans(pages) if span.startswith(("--", "tailquote "))]
    assert {word for word in _words(ours) if word.startswith("--")} - flags == {"--help"}


def test_commands_that_are_not_run_are_well_formed():
    lines = [
        line
        for page in PAGES
        for each in examples(page)
        if each.mark == "untested"
        for line in each.text.replace("\\\n", "").splitlines()
        if line.startswith("tailquote ")
    ]
    assert lines
    for line in lines:
        command, words = typer.main.get_command(build_cli()), shlex.split(line, comments=True)[1:]
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(line, words)


@pytest.mark.parametrize(
    ("page", "shape", "rest"),
    [("docs/jobs.md", JobRequest, {}), ("docs/api.md", QuoteRequest, {"risk": {}})],
)
def test_bodies_that_are_not_sent_are_valid(page, shape, rest):
    (body,) = [each for each in examples(page) if (each.language, each.mark) == ("json", "")]
    shape.model_validate_json(json.dumps(rest | json.loads(body.text)))
