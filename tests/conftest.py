import gc
import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Collecting imports every library. Otherwise each later collection would walk all their objects.
gc.set_threshold(100_000)


SLOW = {
    "a fit": ("training.kinds.base.Kind.fit",),
    "a process": ("subprocess.Popen.__init__", "multiprocessing.process.BaseProcess.start"),
    "a browser": ("playwright.sync_api.PlaywrightContextManager.__enter__",),
}


def pytest_addoption(parser):
    parser.addoption("--fast", action="store_true", help=f"Skip what needs {', '.join(SLOW)}.")


@pytest.fixture(autouse=True, scope="session")
def fast_only(request):
    """Skip a test at the moment that it turns out to be slow, so that no list is kept by hand."""
    with pytest.MonkeyPatch.context() as patch:
        for need, starts in SLOW.items() if request.config.getoption("fast") else ():
            for start in starts:
                patch.setattr(start, lambda *_, need=need, **__: pytest.skip(f"It needs {need}."))
        yield


def pytest_runtest_setup(item):
    if item.config.getoption("fast") and item.get_closest_marker("process"):
        pytest.skip("It needs a process.")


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
