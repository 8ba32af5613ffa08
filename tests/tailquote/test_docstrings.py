"""Every public function explains its arguments, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import tailquote
from tailquote.settings import open_registry
from training.data.synthetic import escape_of_water

NAMED = [getattr(tailquote, name) for name in tailquote.__all__]
PUBLIC = [each for each in NAMED if not (inspect.isclass(each) and issubclass(each, Exception))]
PUBLIC += [
    member
    for owner in (tailquote.Model, tailquote.Report)
    for name, member in inspect.getmembers(owner, inspect.isfunction)
    if not name.startswith("_")
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, water_bundle):
    folder = tmp_path_factory.mktemp("examples")
    escape_of_water(600).frame.write_csv(folder / "water.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TAILQUOTE_HOME", str(folder / "home"))
        patch.chdir(folder)
        with open_registry() as registry:
            registry.publish("water", water_bundle)
        yield folder


@pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_a_docstring_explains_every_argument_and_its_example_runs(folder, public):
    for name in inspect.signature(public).parameters:
        assert name in ("self", "_loaded") or re.search(rf"[ *]{name}: ", public.__doc__)
    names = {"tailquote": tailquote}
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted > failed == 0
