import re
from itertools import product
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from riskdata.columns.settings import read_rates
from riskdata.notation import doubts, percentage
from tailquote.errors import TailquoteError
from tailquote.quoting import measures, notation
from tailquote.quoting.requested import typed_quote
from tailquote.quoting.terms import Amount
from tailquote.treaties.cover import Prices, Share

pytestmark = pytest.mark.xdist_group("console")
REFUSED = "refused"
NOTATION = Path(__file__).parents[3] / "app/console/static/notation.js"


@pytest.fixture
def parse(page):
    page.goto("/")
    script = """async ([name, texts]) => {
        const { InputError } = await import("/console/fields.js");
        const parser = (await import("/console/notation.js"))[name];
        return texts.map((text) => {
            try {
                return parser(text);
            } catch (error) {
                if (error instanceof InputError) return "refused";
                throw error;
            }
        });
    }"""
    return lambda name, texts: dict(zip(texts, page.evaluate(script, [name, texts]), strict=True))


AMOUNTS = [
    *("0", "200k", "1.1M", "4.35 m", "1bn", ".5k", "5.", "2.5e5", "1e-2k", "1,000,000.5"),
    *("1,5m", "0,500", "1,00,000", "1.000.000", "1 000", "-1", "+1", "5b", "5mm", "£5", "0x10"),
    *("", "k", "nan", "1e999", "Unlimited", "unl", "inf", "1 xs 2", "5%", "250.000", "1.250m"),
    *("--1", "-1.5k", "0.5%", "100 %", "101%", "0%", "1,000%", "1.05", "-5%"),
]
LAYERS = [*AMOUNTS, *map("".join, product(AMOUNTS, (" xs ", "XS", " x "), AMOUNTS))]
LEVELS = ["99.9%, .5", "0.5,50%", "99.5", "0,5", "99,5%", "0", "100 %", "1e-3", "57.7%,", "1k"]
RUNS = ["free", "100%", "2 at 100%", "1@12.5%", "3 free", "2", "0", "none", "nil", "unl", "1 at 1"]
RUNS += ["unlimited", "0 at 5%", "1 at 1.2.3%", "100 at 5%", ""]
PRICES = [*RUNS, *map("".join, product(RUNS, (" ", ",", ", "), RUNS))]
RATES = [
    f"GBP=1,{code}={rate}" for code in ("JPY", " GBP", "") for rate in ("2", "1k", "0", "x", "")
]


def as_term(declared):
    return TypeAdapter(declared).validate_python


def as_layer(text):
    return as_term(measures.LAYERS.point)(text).model_dump()


def as_levels(text):
    return list(typed_quote({"tvar": text})[1].points.get(measures.TVAR, ()))


def or_refused(read, text):
    try:
        return read(text)
    except (TailquoteError, ValueError):
        return REFUSED


def test_all_the_consoles_notation_is_read_as_the_command_line_reads_it(parse):
    readers = {
        "parseAmount": (as_term(Amount), AMOUNTS),
        "parseLimit": (as_term(measures.Limit), AMOUNTS),
        "parseNumber": (notation.NUMBER.read, AMOUNTS),
        "parsePercentage": (notation.reader(percentage, ""), AMOUNTS),
        "parseShare": (as_term(Share), AMOUNTS),
        "parseLevel": (as_term(measures.Level), AMOUNTS),
        "doubtfulAmounts": (doubts, LAYERS),
        "parseLayer": (as_layer, LAYERS),
        "parseLevels": (as_levels, LEVELS),
        "parseReinstatements": (as_term(Prices), PRICES),
        "parseRates": (read_rates, RATES),
    }
    for name, (read, texts) in readers.items():
        assert parse(name, texts) == {text: or_refused(read, text) for text in texts}, name
    # The rest are the console's own: a list in one field, and a number that a flag takes as it is.
    exported = re.findall(r"export function (\w+)", NOTATION.read_text("utf-8"))
    assert set(exported) - set(readers) == {"parseLimits", "parseInflation"}


def test_terms_that_could_mean_two_things_are_refused(parse):
    expected = {
        "parseReinstatements": {
            "2 at 100%": [1, 1],
            "1 free, 2@12.5%": [0, 0.125, 0.125],
            "free 100%, 50%": [0, 1, 0.5],
            "None": [],
            "unlimited": None,
            **dict.fromkeys(["2", "2 100%", "1 at 1", "1 at 12,5%", "1 at 1.2.3%"], REFUSED),
        },
        "parseShare": {"0.5%": 0.005, "100 %": 1, **dict.fromkeys(["0.5", "0%", "101%"], REFUSED)},
        "parseLimits": {"1m, 250,000; unl 1m": [250_000, 1e6, None], "1m,2m": REFUSED},
        "parseInflation": {"1.05": 1.05, "5%": REFUSED, "1,050": REFUSED},
        "parseNumber": {"-1.5k": -1500, "+3": 3, "1,5": REFUSED, "--1": REFUSED},
    }
    assert {name: parse(name, list(cases)) for name, cases in expected.items()} == expected
