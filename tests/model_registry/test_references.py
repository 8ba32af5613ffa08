import pytest

from model_registry.errors import InvalidReferenceError
from model_registry.references import Reference, check_alias, check_name


@pytest.mark.parametrize(
    ("text", "name", "selector"),
    [("bi", "bi", "champion"), ("bi@3", "bi", 3), ("2026.Motor_bi@q-2", "2026.Motor_bi", "q-2")],
)
def test_a_reference_is_a_name_with_a_version_or_an_alias(text, name, selector):
    assert Reference.parse(text) == Reference(name, selector)


@pytest.mark.parametrize(
    "text", ["", "@1", "bi@", "bi@1@2", "bi@-1", "bi@1.5", "bi@\u0663", "bi\n", "bi@" + "9" * 5000]
)
def test_a_malformed_reference_is_refused(text):
    with pytest.raises(InvalidReferenceError):
        Reference.parse(text)


@pytest.mark.parametrize("name", ["a b", "a/b", "..", "-a", "bi@2", "é", "a" * 65])
def test_a_name_that_would_not_suit_a_url_or_a_file_is_refused(name):
    with pytest.raises(InvalidReferenceError, match="up to 64 letters"):
        check_name(name)


def test_an_alias_cannot_look_like_a_version():
    with pytest.raises(InvalidReferenceError, match="starting with a letter"):
        check_alias("3")
