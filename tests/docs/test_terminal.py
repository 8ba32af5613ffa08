"""The runner must fail on a page that is wrong, or the manual's tests would show nothing."""

import pytest

from tests.docs.terminal import Terminal

DEFINE = "tailquote models define large --curve pareto --option alpha=2 --option threshold=2000"


@pytest.fixture
def follow(tmp_path):
    def run(*blocks):
        page = tmp_path / "page.md"
        page.write_text("".join(f"```{info}\n{text}\n```\n" for info, text in blocks))
        with Terminal(tmp_path / "reader") as terminal:
            return terminal.follow(page)

    return run


def test_the_shell_and_python_share_a_folder_and_a_home(follow):
    printed = follow(
        ("text name.txt", "large"),
        ("sh", f"NAME=$(cat name.txt)\n{DEFINE} > /dev/null"),
        ("sh", 'tailquote models list | grep -c "$NAME"'),
        ("python", "import tailquote\nprint(tailquote.load('large').version)"),
        ("sh untested", "false"),
    )
    assert printed == ["", "1\n", "1\n"]


@pytest.mark.parametrize(
    "block",
    [
        ("sh", "tailquote models show absent\ntrue"),
        ("sh", "tailquote models list --misspelt | cat"),
        ("sh", "NAME=$(tailquote models show absent)"),
        ("sh", "curl http://127.0.0.1:8000/healthz"),
        ("sh refused", "tailquote models list"),
    ],
)
def test_an_example_that_does_not_do_as_it_says_fails(follow, block):
    with pytest.raises(pytest.fail.Exception, match=r"page\.md:1 failed"):
        follow(block)


@pytest.mark.parametrize(
    ("language", "right", "wrong"),
    [
        ("json", '{"mean": 1200}', '{"mean": 1800}'),
        ("json", '{"layers": [{}]}', '{"layers": []}'),
        ("text", '{"mean": 1,200, ...', '{"median": 1,200, ...'),
        ("text", '{"mean": 1,200, ...', '{"mean": 120, ...'),
    ],
)
def test_shown_output_may_be_cut_and_rounded_but_not_wrong(follow, language, right, wrong):
    command = ("sh", """echo '{"mean": 1234.5, "layers": [{"limit": 5}]}'""")
    follow(command, (f"{language} output", right))
    with pytest.raises(AssertionError, match=r"page\.md:4 is not"):
        follow(command, (f"{language} output", wrong))
