import gzip
import json
import math

import pytest

from app.api.application import create_app
from lossdist.families.poisson import Poisson
from model_registry.bundle import EXPERIENCE_FILE, Bundle
from model_registry.diagnostics import Background
from model_registry.experience import Experience
from riskdata.schema import Schema
from tests.app.local_client import local_client
from tests.model_registry.bundles import (
    RISK,
    SCHEMA,
    Truth,
    changed,
    linear_bundle,
    mixture_bundle,
)

LAYER = {"attachment": 5e4, "limit": 2e5}
ODD_RISKS = [{"region": "north", "age": 20}, {"region": "mars", "age": 99}]
REQUESTS = {
    "disputed": ("quote", {"risk": RISK, "layers": [LAYER], "frequency_model": "counts"}),
    "batch": ("quotes", {"risks": ODD_RISKS, "unknown_levels": "pool"}),
    "draws": ("simulate", {"risk": RISK, "count": 3}),
    "typo": ("quote", {"risk": {"region": "south"}}),
}


@pytest.fixture
def journal(registry, tmp_path, monkeypatch):
    """The file of a server that has stopped. Both champions have moved since."""
    for rate in (0.1, 0.15):
        registry.publish("counts", linear_bundle(Poisson(), [rate]))
    monkeypatch.setenv("TAILQUOTE_JOURNAL", str(tmp_path / "journal"))
    with local_client(create_app()) as client:
        for identifier, (route, body) in REQUESTS.items():
            content, headers = json.dumps(body, indent=1), {"X-Request-ID": identifier}
            client.post(f"/v1/models/bi/{route}", content=content, headers=headers)
        client.post("/v1/models/bi/quote", content=b"{\xff\n")
        client.get("/v1/models")
    for name in ("bi", "counts"):
        registry.set_alias(name, "champion", 2)
    (file,) = (tmp_path / "journal").iterdir()
    return file


def test_a_rollback_is_no_quote_and_leaves_no_line(registry, tmp_path, monkeypatch):
    registry.set_alias("bi", "champion", 2)
    monkeypatch.setenv("TAILQUOTE_JOURNAL", str(tmp_path / "journal"))
    with local_client(create_app()) as client:
        client.post("/v1/models/bi/aliases/champion/rollback").raise_for_status()
        client.post("/v1/models/bi/quote", json={"risk": RISK})

    (file,) = (tmp_path / "journal").iterdir()
    assert [json.loads(line)["route"] for line in file.read_bytes().splitlines()] == ["quote"]


def test_a_quote_is_reproduced_by_the_versions_that_gave_it(journal, tailquote):
    (found,) = tailquote("replay", "--id", "disputed", "--json").json()["requests"]

    assert (found["outcome"], found["entry"]["model"]) == ("reproduced", "bi@1")
    assert found["entry"]["request"] == REQUESTS["disputed"][1]
    assert found["entry"]["reply"]["mean"] == pytest.approx(Truth(shift=1).mean)
    assert tailquote("replay").out == "3 reproduced, 2 refused.\n"
    assert "no request with the id 'dispute'" in tailquote("replay", "--id", "dispute").refusal()
    assert "no request" in tailquote("replay", "--until", "2001-01-01").refusal()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [('"mean":', '"mean":1', "mean"), ('"checksum":"', '"checksum":"0', "is not the version")],
)
def test_another_figure_or_another_bundle_is_a_failure(journal, tailquote, old, new, said):
    journal.write_text(journal.read_text().replace(old, new, 1))

    outcome = tailquote("replay")

    assert outcome.code == 1
    assert said in outcome.out
    assert "2 reproduced" in outcome.out


def test_treaties_are_journalled_counted_and_reproduced(registry, tmp_path, monkeypatch, tailquote):
    registry.set_alias("bi", "trial", 2)
    terms = {"severity_model": "bi", "layers": [LAYER], "whole_tower": False, "inflation": 5}
    inline = terms | {"risks": [{"risk": RISK, "expected_claims": 2}]}
    inline |= {"alternatives": [{"severity_model": "bi@trial"}]}
    book = f"region,age,expected_claims\n{RISK['region']},{RISK['age']},2\n"
    form = {"files": {"file": ("book.csv", book)}, "data": {"terms": json.dumps(terms)}}
    monkeypatch.setenv("TAILQUOTE_JOURNAL", str(tmp_path / "journal"))
    with local_client(create_app()) as client:
        client.post("/v1/treaties/price", json=inline)
        client.post("/v1/treaties/export-inline", json=inline)
        client.post("/v1/treaties/price-file", **form)
        client.post("/v1/treaties/export", **form, headers={"X-Request-ID": "filed"})
        client.post("/v1/treaties/price", json=terms)
        metrics = client.get("/metrics").text
    for alias in ("champion", "trial"):
        registry.set_alias("bi", alias, 3)

    assert 'tailquote_warnings_total{code="high_inflation",model="bi"} 4.0' in metrics
    assert tailquote("replay").out == "2 reproduced, 2 skipped, 1 refused.\n"
    (filed,) = tailquote("replay", "--id", "filed", "--model", "bi", "--json").json()["requests"]
    assert (filed["entry"]["request"], filed["entry"]["model"]) == (terms, "bi@1")
    by_hand = 2 * 5 * Truth(shift=1).layer_moment(1e4, 4e4)
    assert filed["entry"]["reply"]["total_expected_loss"] == pytest.approx(by_hand)
    assert "--model" in tailquote("replay", "--challenger", "bi@3").refusal()


def test_a_compressed_file_is_read_and_a_torn_line_reported(journal, tailquote):
    journal.with_suffix(".jsonl.gz").write_bytes(gzip.compress(journal.read_bytes()[:-20]))
    journal.unlink()

    outcome = tailquote("replay", journal.parent)

    assert outcome.out == "3 reproduced, 1 refused.\n"
    assert "line 5" in outcome.err


def test_a_challengers_moves_are_those_of_its_distribution(journal, tailquote):
    moves = tailquote("replay", "--challenger", "bi@3", "--json").json()

    figures = {each["figure"]: each for each in moves["figures"]}
    before, after = (Truth(shift=shift).layer_moment(5e4, 2e5) for shift in (1, 3))
    assert moves["quoted_by"] == {"bi@1": 2}
    assert figures["mean"]["risks"] == 3
    assert figures["mean"]["in_total"] == pytest.approx(math.exp(2) - 1)
    assert figures["200,000 xs 50,000"]["median"] == pytest.approx(after / before - 1)
    assert "+638.9%" in tailquote("replay", "--challenger", "bi@3").out


def test_a_frequency_challenger_moves_only_annual_costs(journal, tailquote):
    moves = tailquote("replay", "--challenger", "counts@2", "--json").json()

    totals = {each["figure"]: each["in_total"] for each in moves["figures"]}
    assert (totals["mean"], totals["annual cost"]) == pytest.approx((0, 0.5))


def test_what_a_challenger_refuses_is_reported(journal, tailquote, registry):
    region, age = SCHEMA.features
    schema = Schema(features=(region.model_copy(update={"levels": ("north", "east")}), age))
    registry.publish("rival", changed(mixture_bundle(), feature_schema=schema))

    moves = tailquote("replay", "--challenger", "rival", "--model", "bi", "--json").json()

    assert (moves["refused"], moves["first_refusals"][0]["id"]) == (1, "disputed")
    assert "--model" in tailquote("replay", "--challenger", "rival").refusal()


def test_the_mix_of_risks_is_set_beside_the_training_books(journal, tailquote, registry):
    sample = Background(risks=((0, 30),) * 6 + ((1, 50),) * 2)
    book = Experience(
        amounts=(1,), weights=(1,), counts=(1,), censored=(0,), sample=sample, thresholds=(0,) * 8
    )
    plain = mixture_bundle()
    files = {**plain.files, EXPERIENCE_FILE: book.model_dump_json().encode()}
    registry.publish("bi", Bundle.seal(plain.manifest, files))

    mix = tailquote("replay", "--mix", "bi@4", "--json").json()

    (region,) = (each for each in mix["factors"] if each["factor"] == "region")
    assert [tuple(band.values()) for band in region["bands"]] == [
        ("north", 0.75, 0.25),
        ("south", 0.25, 0.5),
        ("(unknown levels)", 0, 0.25),
    ]
    by_hand = 0.5 * math.log(3) + 0.25 * math.log(2) + (0.25 - 1 / 16) * math.log(4)
    assert region["stability_index"] == pytest.approx(by_hand)
    assert "(outside the training range)" in tailquote("replay", "--mix", "bi@4").out
    assert "no training risks" in tailquote("replay", "--mix", "bi@1").refusal()
