"""The comparison must report each kind of break, and let additions through."""

import json
from functools import reduce
from pathlib import Path

import pytest

from scripts.freeze_codes import declared_codes
from scripts.freeze_shapes import of_examples, of_schema
from tests.frozen.breaks import breaks

TEXT = (Path(__file__).parent / "release-0.1.0/interface.json").read_text()
QUOTE = "POST /v1/models/{ref}/quote"
GONE = None


def breaks_after(place, change):
    """Change the facts at `place`, which is made if it is new, or remove it."""
    changed = json.loads(TEXT)
    section, *parents, name = place.split(" > ")
    fields = reduce(lambda at, key: at[key].setdefault("fields", {}), parents, changed[section])
    if change is GONE:
        del fields[name]
    else:
        fields.setdefault(name, {}).update(change)
    return list(breaks(json.loads(TEXT), changed))


def test_an_interface_does_not_break_itself():
    assert not list(breaks(json.loads(TEXT), json.loads(TEXT)))


@pytest.mark.parametrize(
    ("place", "change", "report"),
    [
        (f"routes > {QUOTE}", GONE, "is gone"),
        (f"routes > {QUOTE}", {"operation": "price"}, "operation was 'quote'"),
        (f"routes > {QUOTE}", {"role": "admin"}, "role was 'quote'"),
        (f"routes > {QUOTE} > header Tenant", {"required": True}, "is new and required"),
        (f"responses > {QUOTE} > 200 application/json", {"type": "Price"}, "gave Quote"),
        (f"responses > {QUOTE}", {"statuses": ["200"]}, "statuses have lost"),
        ("requests > LayerTerms", GONE, "is gone"),
        ("requests > Risk", {"closed": True}, "refuses unknown fields"),
        ("requests > UnknownLevels", {"values": ["error"]}, "have lost ['pool']"),
        ("requests > QuoteRequest > given_above", {"required": True}, "is now required"),
        ("requests > QuoteRequest > given_above", {"type": "number"}, "took null|number"),
        ("requests > QuoteRequest > given_above", {"exclusiveMinimum": 0}, "minimum is tighter"),
        ("requests > QuoteRequest > given_above", {"maximum": 1e9}, "maximum is tighter"),
        ("requests > QuoteRequest > quantiles", {"maxItems": 999}, "maxItems is tighter"),
        ("requests > QuoteRequest > quantiles > []", {"type": "integer"}, "took number"),
        ("requests > QuoteRequest > frequency_model", {"pattern": "a+"}, "must now match"),
        ("requests > QuoteRequest > inflation", {"default": 1.05}, "its default was 1"),
        ("replies > Quote > mean", GONE, "is gone"),
        ("replies > Problem > code", {"type": "null|string"}, "gave string"),
        ("replies > Problem > code", {"required": False}, "may now be absent"),
        ("replies > Problem > status", {"type": "number"}, "gave integer"),
        ("commands > models rollback", GONE, "is gone"),
        ("commands > score > --out", {"spellings": []}, "have lost ['-o']"),
        ("commands > simulate > argument 2", {"required": True}, "is now required"),
        ("commands > train > --family", {"values": ["gamma"]}, "now takes only"),
        ("command output > score > warnings > [] > rows", {"type": "string"}, "gave integer"),
        ("command output > score's columns > tvar_0.99", GONE, "is gone"),
        ("settings > TAILQUOTE_HOME", GONE, "is gone"),
        ("training config > schema > dates", GONE, "is gone"),
        ("kinds > mdn > components", GONE, "is gone"),
        ("kinds > glm", {"families": ["gamma"]}, "families have lost"),
        ("python > Layer > limit", {"position": 0}, "position was 1"),
        ("python > Model > quote() > tvar", GONE, "is gone"),
        ("python > ModelWarning", {"bases": ["Warning"]}, "bases have lost"),
        ("python results > Model.manifest > metrics", GONE, "is gone"),
    ],
)
def test_a_break_is_reported_with_its_place(place, change, report):
    (found,) = breaks_after(place, change)
    assert found.startswith(f"{place}: ")
    assert report in found


@pytest.mark.parametrize(
    ("place", "change"),
    [
        ("routes > GET /v1/new", {"fields": {"query id": {"required": True}}}),
        ("requests > UnknownLevels", {"values": ["error", "pool", "skip"]}),
        ("requests > QuoteRequest > currency", {"type": "string"}),
        ("requests > QuoteRequest > risk", {"required": False}),
        ("requests > QuoteRequest > quantiles", {"maxItems": 5000}),
        ("replies > Quote > currency", {"type": "string", "required": True}),
        ("replies > Quote > mean", {"type": "number"}),
        ("commands > score > --out", {"spellings": ["-o", "--output"]}),
        ("training config > seed", {"type": "integer|string", "values": ["random"]}),
    ],
)
def test_an_addition_or_a_loosening_is_no_break(place, change):
    assert breaks_after(place, change) == []


def test_a_field_that_becomes_nullable_is_seen_in_a_schema_and_in_an_example():
    def replies(shape):
        return {"replies": {"Quote": shape}}

    number, nullable = {"type": "number"}, {"anyOf": [{"type": "number"}, {"type": "null"}]}
    schemas = [of_schema({"properties": {"mean": each}}) for each in (number, nullable)]
    examples = [of_examples([{"mean": 1.5}, {"mean": each}]) for each in (2.5, None)]
    for old, new in (schemas, examples):
        assert list(breaks(replies(old), replies(new))) == [
            "replies > Quote > mean: gave number, and gives null|number"
        ]


def codes_lost_by(*sources):
    found = {name: {"values": codes} for name, codes in declared_codes(sources).items()}
    return list(breaks({"codes": {"Finding": {"values": ["tail"]}}}, {"codes": found}))


@pytest.mark.parametrize(
    "sources",
    [
        ["Finding(code='tail', message=text)"],
        ["TAIL = 'tail'", "Finding(code=codes.TAIL, message=text)"],
        ["def note(code, text): ...", "note('tail', text)"],
        ["class Note:\n code: str\nclass TailNote(Note): ...", "TailNote('tail')"],
        ["class NoteCode(StrEnum):\n TAIL = 'tail'"],
        ["notes = [('tail', 'It has a tail.')]\nFinding(code=code, message=text)"],
    ],
)
def test_a_code_is_found_however_it_is_declared(sources):
    assert codes_lost_by(*sources) == []


@pytest.mark.parametrize(
    "source",
    [
        "Finding(code='pareto_tail', message=text)",
        "Finding(code='other', message=options['tail'])",
        "QuoteWarning(code='tail', message=text)",
    ],
)
def test_a_code_is_gone_though_the_same_word_is_used_for_something_else(source):
    (found,) = codes_lost_by(source)
    assert found.startswith("codes > Finding: tail is gone")
