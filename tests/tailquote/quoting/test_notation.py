import math
from decimal import Decimal

import numpy as np
import pytest

from tailquote.errors import TailquoteError
from tailquote.quoting.measures import TVAR
from tailquote.quoting.requested import Layer, typed_quote


def asked(**given):
    return typed_quote(given)[1]


@pytest.mark.parametrize(
    ("given", "limit", "attachment"),
    [
        ("200k xs 50k", 200_000, 50_000),
        ("1.1M XS 0", 1_100_000, 0),
        ("1,000,000xs2.5e5", 1_000_000, 250_000),
        ("unlimited xs 1bn", math.inf, 1e9),
        (Layer(np.int64(5), math.inf), math.inf, 5),
        (Layer("5k", Decimal(7)), 7, 5000),
        ({"attachment": 5, "limit": None}, math.inf, 5),
    ],
)
def test_a_layer_is_its_limit_and_then_its_attachment(given, limit, attachment):
    assert asked(layers=given).layers == [Layer(attachment=attachment, limit=limit)]


@pytest.mark.parametrize(
    "text", ["200k", "0 xs 5", "5 xs -1", "1,5m xs 0", "0,500m xs 0", "nan xs 0", "1 xs 1e999"]
)
def test_a_layer_that_could_be_misread_is_refused(text):
    with pytest.raises(TailquoteError, match="LIMIT xs ATTACHMENT"):
        asked(layers=text)


def test_levels_may_be_percentages_and_are_not_repeated():
    assert asked(tvar=["99.9%, .5", "0.999", ""]).points[TVAR] == [0.999, 0.5]


@pytest.mark.parametrize("text", ["0", "1", "99.5", "0,5", "nan", "0.99999999999999999999"])
def test_a_level_outside_the_open_unit_interval_is_refused(text):
    with pytest.raises(TailquoteError, match="strictly between 0 and 1"):
        asked(tvar=text)


def test_a_policy_limit_may_be_unlimited():
    assert asked(deductible="1k", policy_limit="Unlimited").terms.limit == math.inf


def test_only_text_can_be_in_doubt():
    assert [each.code for each in asked(deductible="12.345").doubts] == ["ambiguous_amount"]
    for number in (12.345, np.float32(12.345), Decimal("12.345")):
        found = asked(deductible=number)
        assert (found.doubts, found.terms.deductible) == ((), float(number))


def test_python_takes_more_points_than_a_request_may_hold():
    assert asked(quantiles=np.linspace(0.001, 0.999, 2000)).count == 2000
