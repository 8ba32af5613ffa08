from contextlib import ExitStack

import pytest

from tests.app.forked import serving
from tests.model_registry.bundles import mixture_bundle
from tests.model_registry.conftest import database_url, registry  # noqa: F401


@pytest.fixture
def serve(registry, tmp_path):  # noqa: F811
    """Starts real servers. `bi` has versions 1 to 3, each with its own number as its shift."""
    for version in (1, 2, 3):
        registry.publish("bi", mixture_bundle(shift=version))

    def start(url, *flags, **settings):
        return stack.enter_context(serving(tmp_path, *flags, database_url=url, **settings))

    with ExitStack() as stack:
        yield start
