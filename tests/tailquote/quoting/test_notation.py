import math

import pytest

from tailquote.errors import TailquoteError
from tailquote.quoting.notation import parse_layers, parse_levels, parse_policy
from tailquote.quoting.requested import Layer


@pytest.mark.parametrize(
    ("text", "limit", "attachment"),
    [
        ("200k xs 50k", 200_000, 50_000),
        ("1.1M XS 0", 1_100_000, 0),
        ("1,000,000xs2.5e5", 1_000_000, 250_000),
        ("unlimited xs 1bn", math.inf, 1e9),
    ],
)
def test_a_layer_is_its_limit_and_then_its_attachment(text, limit, attachment):
    assert parse_layers("--layer", [text]) == [Layer(attachment=attachment, limit=limit)]


@pytest.mark.parametrize(
    "text", ["200k", "0 xs 5", "5 xs -1", "1,5m xs 0", "0,500m xs 0", "nan xs 0", "1 xs 1e999"]
)
def test_a_layer_that_could_be_misread_is_refused(text):
    with pytest.raises(TailquoteError, match="LIMIT xs ATTACHMENT"):
        parse_layers("--layer", [text])


def test_levels_may_be_percentages_and_are_not_repeated():
    assert parse_levels("--tvar", ["99.9%, .5", "0.999", ""]) == [0.999, 0.5]


@pytest.mark.parametrize("text", ["0", "1", "99.5", "0,5", "nan", "0.99999999999999999999"])
def test_a_level_outside_the_open_unit_interval_is_refused(text):
    with pytest.raises(TailquoteError, match="strictly between 0 and 1"):
        parse_levels("--tvar", [text])


def test_a_policy_limit_may_be_unlimited():
    assert parse_policy("1k", "Unlimited", None).limit == math.inf
