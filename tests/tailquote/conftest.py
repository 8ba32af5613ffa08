"""The library is tested on the same registry as the command line, and against its results."""

import warnings

import pytest

from tailquote import train
from tests.app.conftest import client, home, refresh, registry, tailquote
from training.data.synthetic import escape_of_water

__all__ = ["client", "home", "refresh", "registry", "tailquote"]


@pytest.fixture(scope="session")
def water_bundle(tmp_path_factory):
    """A GLM of the made-up water book, with ranges."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(action="ignore"):
        patch.setenv("TAILQUOTE_HOME", str(tmp_path_factory.mktemp("water")))
        claims, features = escape_of_water(600).frame, ["listed", "sum_insured"]
        settings = {"model": "glm", "features": features, "bootstrap": 19}
        return train(claims, target="amount", name="water", **settings)._loaded.bundle
