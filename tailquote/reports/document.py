"""A report as Python has it: to show in a notebook, or to save."""

from dataclasses import dataclass, field
from html import escape
from os import PathLike
from pathlib import Path

from tailquote.arguments import as_path
from tailquote.atomic_file import whole_file


@dataclass(frozen=True)
class Report:
    """A version's validation report. As the last line of a notebook's cell, it shows inline.

    Get one from `Model.report`.

    Attributes:
        name: The model's name.
        version: The version that it describes.
        html: The whole page. It has no scripts, and loads nothing.

    Example:
        >>> tailquote.load("water@1").report()
        Report(name='water', version=1)
    """

    name: str
    version: int
    html: str = field(repr=False)

    def save(self, path: str | PathLike[str] | None = None) -> Path:
        """Write the report as one HTML file, in place of any file that is there.

        Args:
            path: The file to write. By default, NAME-VERSION.html in the current folder.

        Returns:
            The file's path.

        Raises:
            TailquoteError: If the file can't be written.

        Example:
            >>> tailquote.load("water@1").report().save().name
            'water-1.html'
        """
        target = as_path("path", path) or Path(f"{self.name}-{self.version}.html")
        with whole_file(target) as draft:
            draft.write_text(self.html, encoding="utf-8")
        return target

    def _repr_html_(self) -> str:
        # In a frame, the report's styles and the notebook's can't reach each other.
        return (
            f'<iframe sandbox title="Report on {escape(self.name)}@{self.version}" '
            'style="width: 100%; height: 45rem; border: 1px solid #d5dce3; background: #fff" '
            f'srcdoc="{escape(self.html)}"></iframe>'
        )
