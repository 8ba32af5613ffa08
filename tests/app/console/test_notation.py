import math
from itertools import product

import pytest

from tailquote.errors import TailquoteError
from tailquote.quoting.notation import parse_layers, parse_levels

pytestmark = pytest.mark.xdist_group("console")
REFUSED = "refused"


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


def on_the_command_line(read, text):
    try:
        return read(text)
    except TailquoteError:
        return REFUSED


def test_layers_and_levels_are_read_as_the_command_line_reads_them(parse):
    def layer(text):
        (found,) = parse_layers("--layer", [text])
        limit = None if found.limit == math.inf else found.limit
        return {"attachment": found.attachment, "limit": limit}

    amounts = [
        *("0", "200k", "1.1M", "4.35 m", "1bn", ".5k", "5.", "2.5e5", "1e-2k", "1,000,000.5"),
        *("1,5m", "0,500", "1,00,000", "1.000.000", "1 000", "-1", "+1", "5b", "5mm", "£5", "0x10"),
        *("", "k", "nan", "1e999", "Unlimited", "unl", "inf", "1 xs 2", "5%"),
    ]
    layers = [*amounts, *map("".join, product(amounts, (" xs ", "XS", " x "), amounts))]
    levels = ["99.9%, .5", "0.5,50%", "99.5", "0,5", "99,5%", "0", "100 %", "1e-3", "57.7%,", "1k"]

    assert parse("parseLayer", layers) == {t: on_the_command_line(layer, t) for t in layers}
    assert parse("parseLevels", levels) == {
        text: on_the_command_line(lambda t: parse_levels("--tvar", [t]), text) for text in levels
    }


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
        "parseInflation": {"1.05": 1.05, "5%": REFUSED, "1,050": REFUSED},
        "parseNumber": {"-1.5k": -1500, "+3": 3, "1,5": REFUSED, "--1": REFUSED},
    }
    assert {name: parse(name, list(cases)) for name, cases in expected.items()} == expected
