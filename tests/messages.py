"""Check the library's own errors in the words that a command would print."""

import re
from contextlib import contextmanager

import pytest

from tailquote.messages import as_flag, spelled


def printed(message):
    return spelled(str(message), as_flag)


@contextmanager
def refused(kind, match):
    with pytest.raises(kind) as caught:
        yield caught
    assert re.search(match, printed(caught.value)), printed(caught.value)
