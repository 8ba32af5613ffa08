"""A notebook's folder comes first on Python's path, and may hold files named like our packages."""

import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

CHECKOUT = Path(__file__).parents[2]
USERS_FILE = "open('was_run', 'w').close()"
# As pip's editable install does: the checkout is searched only when nothing on the path matches.
EDITABLE_INSTALL = f"""
import sys
from importlib.machinery import PathFinder

class Checkout:
    def find_spec(name, path=None, target=None):
        return None if path else PathFinder.find_spec(name, [{str(CHECKOUT)!r}])

sys.meta_path.insert(sys.meta_path.index(PathFinder) + 1, Checkout)
"""
QUOTE = """
import polars, tailquote
print(tailquote.load("bi").quote(polars.DataFrame({"region": ["north"], "age": [30]})).height)
"""
TRAIN = """
import polars, tailquote
tailquote.train("claims.csv", target="amount", name="m", model="glm", family="gamma", holdout=0)
print(tailquote.load("m").quote(polars.DataFrame({"zone": ["a"]}))["mean"][0])
assert "app" not in sys.modules
"""


@pytest.fixture
def notebook(tmp_path, home):
    """Runs code in a new Python process in `tmp_path`, and checks that it ran no user's file."""

    def run(code):
        environment = {name: os.environ[name] for name in os.environ.keys() - {"PYTHONPATH"}}
        command = [sys.executable, "-c", EDITABLE_INSTALL + code]
        ended = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert not (tmp_path / "was_run").exists()
        return ended

    return run


def assert_is_refused_by_name(ended, path):
    assert f"TailquoteError: {path} hides" in ended.stderr.splitlines()[-1]


def test_it_trains_and_quotes_beside_an_app_py_and_folders_of_data(notebook, tmp_path):
    (tmp_path / "app.py").write_text(USERS_FILE)
    for name in ("training", "riskdata"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "2020.csv").touch()
    amounts = np.random.default_rng(0).gamma(2, 500, 200).round(2)
    rows = (f"{zone},{amount}" for zone, amount in zip("ab" * 100, amounts, strict=True))
    (tmp_path / "claims.csv").write_text("\n".join(["zone,amount", *rows]))
    ended = notebook(TRAIN)
    assert ended.returncode == 0, ended.stderr
    assert float(ended.stdout) == pytest.approx(amounts[::2].mean(), rel=0.01)


def test_a_training_py_is_named_by_train_and_does_not_stop_quotes(notebook, tmp_path, registry):
    (tmp_path / "training.py").write_text(USERS_FILE)
    ended = notebook(QUOTE + TRAIN)
    assert ended.stdout == "1\n"
    assert_is_refused_by_name(ended, tmp_path / "training.py")


@pytest.mark.parametrize("file", ["riskdata.py", "lossdist.py", "model_registry/__init__.py"])
def test_a_file_that_hides_a_package_is_named(notebook, tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(USERS_FILE)
    assert_is_refused_by_name(notebook("import tailquote; tailquote.load('bi')"), tmp_path / file)


def test_a_folder_of_scripts_that_the_user_has_imported_is_named(notebook, tmp_path):
    (tmp_path / "riskdata").mkdir()
    (tmp_path / "riskdata" / "cleaning.py").touch()
    ended = notebook("import riskdata.cleaning, tailquote; tailquote.load('bi')")
    assert_is_refused_by_name(ended, tmp_path / "riskdata")


def test_the_command_runs_beside_a_users_modules_on_the_path(tmp_path):
    for name in ("app", "riskdata"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('The wrong module ran.')")
    program = Path(sys.executable).with_name("tailquote")
    path = os.environ | {"PYTHONPATH": str(tmp_path)}
    ran = subprocess.run([program, "--version"], env=path, capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == (f"tailquote {version('tailquote')}\n", "")


def test_a_process_spawned_under_python_m_finds_our_app_too(tmp_path):
    (tmp_path / "app.py").write_text("raise SystemExit('The wrong module ran.')")
    code = """
import importlib, multiprocessing, runpy, typer
def spawn(*_, **__):
    spawning = multiprocessing.get_context("spawn")
    child = spawning.Process(target=importlib.import_module, args=["app.cli"])
    child.start()
    child.join()
    raise SystemExit(child.exitcode)
typer.Typer.__call__ = typer.main.get_command = spawn
runpy.run_module("tailquote", run_name="__main__", alter_sys=True)
"""
    path = os.environ | {"PYTHONPATH": str(tmp_path)}
    ran = subprocess.run(
        [sys.executable, "-P", "-c", code], env=path, capture_output=True, text=True
    )
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "", "")
