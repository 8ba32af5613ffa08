"""The body of a request for a burning cost."""

from typing import Annotated

from pydantic import Field

from tailquote.experience.terms import BurnTerms
from tailquote.treaties.terms import Text


class BurnRequest(BurnTerms):
    """A tower, and the uploaded data sets that hold its experience."""

    listing: Text
    """The id of a data set of claims."""
    years: Text
    """The id of one with the columns `year` and `premium`, and optionally the factors
    `development`, `on_level` and `count_development`."""
    index: Annotated[float, Field(gt=-0.5, lt=1)] | None = None
    """A yearly rate, with 0.05 for 5%."""
    index_table: Text | None = None
    """In its place, the id of a data set with the columns `year` (or `date`) and `index`."""
