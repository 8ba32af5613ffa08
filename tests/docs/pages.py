"""The manual's pages, and the examples in them.

An example is a fenced block. Words after its language say what a test does with it:

    sh, python      run it. It must succeed
    sh refused      run it. It must fail
    sh untested     leave it, since it needs Docker, another host or an installation
    toml NAME.toml  save it under that name. Any language will do
    text output     compare it with what the block before it printed. So does `json output`
"""

from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted(
    path.relative_to(ROOT).as_posix()
    for path in (ROOT / "README.md", ROOT / "openapi/README.md", *ROOT.glob("docs/**/*.md"))
)


@dataclass(frozen=True)
class Example:
    place: str
    language: str
    mark: str
    text: str


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse((ROOT / page).read_text("utf-8"))


def examples(page):
    found = []
    for token in tokens(page):
        if token.type == "fence":
            language, _, mark = token.info.partition(" ")
            found.append(Example(f"{page}:{token.map[0] + 1}", language, mark, token.content))
    return found
