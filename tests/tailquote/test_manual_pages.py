import pytest

from tests.docs.terminal import Terminal


@pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
@pytest.mark.parametrize("page", ["docs/python.md", "docs/parameters.md"])
def test_a_pages_examples_run_as_written_and_print_what_it_shows(page, tmp_path):
    with Terminal(tmp_path) as terminal:
        assert terminal.follow(page)
