import gc
import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Collecting imports every library. Otherwise each later collection would walk all their objects.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def scratch_home(tmp_path_factory):
    """No test may reach the models of whoever runs it."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("TAILQUOTE_")]:
            if not name.startswith("TAILQUOTE_TEST_"):
                patch.delenv(name)
        patch.setenv("TAILQUOTE_HOME", str(tmp_path_factory.mktemp("home")))
        yield
