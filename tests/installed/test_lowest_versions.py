"""A serving install with each library at the lowest version that pyproject.toml allows."""

import os
import shutil
import sys
import tomllib

import httpx
import pytest
from packaging.requirements import Requirement

from tests.installed.environments import Environment, free_port, host_variables

pytestmark = pytest.mark.installed

FOR_TESTING = ("httpx", "hypothesis", "mpmath", "onnx", "openpyxl", "pytest")


def at_lowest(line):
    asked = Requirement(line)
    (lowest,) = (each.version for each in asked.specifier if each.operator == ">=")
    return f"{asked.name}[{','.join(asked.extras)}]=={lowest}"


@pytest.fixture(scope="module")
def lowest(sources, installations):
    """Runs the sources' own packages, with their kernels kept apart from them."""
    folder = installations / "lowest"
    project = tomllib.loads((sources / "pyproject.toml").read_text())["project"]
    libraries = [*map(at_lowest, project["dependencies"]), *FOR_TESTING]
    shell = Environment(installations, host_variables())
    shell.run(sys.executable, "-m", "venv", folder)
    # A copy, because pip leaves its build in what it installs.
    clone = shutil.copytree(sources, folder / "clone")
    shell.run(folder / "bin" / "pip", "install", "--no-compile", clone, *libraries)
    variables = {
        "PATH": f"{folder / 'bin'}{os.pathsep}{os.defpath}",
        "HOME": str(folder),
        "PYTHONPATH": str(sources),
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "NUMBA_CACHE_DIR": str(folder / "kernels"),
        "TAILQUOTE_TEST_DATABASE_URL": os.environ.get("TAILQUOTE_TEST_DATABASE_URL", ""),
    }
    return Environment(folder, variables)


@pytest.mark.parametrize(
    "tests",
    [
        "frozen/test_frozen.py",
        "riskdata/files/test_xlsx.py",
        "operations/test_hanging_database.py",  # Its deadlines lean on how psycopg waits.
        "lossdist/test_burr.py",  # Its kernel links a SciPy function by a name that Cython made.
    ],
)
def test_what_leans_hardest_on_the_libraries_passes(lowest, sources, tests):
    lowest.run("python", "-m", "pytest", "-q", "-p", "no:cacheprovider", sources / "tests" / tests)


def test_it_serves_and_quotes(lowest, sources, tmp_path):
    tailquote, port = ("python", "-m", "app.cli"), free_port()
    bundle = sources / "tests" / "frozen" / "format-1" / "blend.zip"
    lowest.run(*tailquote, "models", "import", bundle, "--name", "blend")
    with (
        lowest.start(*tailquote, "serve", "--port", str(port), log=tmp_path / "log") as running,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client,
    ):
        running.wait_until_ready(client)
        for path in ("/", "/docs", "/openapi.json", "/metrics"):
            client.get(path).raise_for_status()
        risk = client.get("/v1/models/blend").json()["example_risk"]
        for route, asked in (("quote", {"risk": risk}), ("quotes", {"risks": [risk]})):
            client.post(f"/v1/models/blend/{route}", json=asked).raise_for_status()
