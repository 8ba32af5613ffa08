"""Wait for something that happens in the background."""

import time

import pytest


def eventually(condition, seconds=60):
    """The deadline is only there to end a test that fails; it asserts nothing about speed."""
    started = time.monotonic()
    while not condition():
        if (waited := time.monotonic() - started) > seconds:
            pytest.fail(f"Still not so after {seconds} seconds.")
        # Asking takes the processor from what is awaited, so a long wait asks less often.
        time.sleep(min(0.02 + waited / 20, 0.25))
