"""Wait for something that happens in the background."""

import time

import pytest


def eventually(condition, seconds=60):
    """The deadline is only there to end a test that fails; it asserts nothing about speed."""
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            pytest.fail(f"Still not so after {seconds} seconds.")
        time.sleep(0.02)
