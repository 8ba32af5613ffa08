"""Pricing a Spark DataFrame. It needs `pip install 'tailquote[spark]'`, on the executors too."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from riskdata.errors import RiskError
from riskdata.table import Table
from tailquote.errors import TailquoteError
from tailquote.messages import spelled
from tailquote.model import Model, as_model, named
from tailquote.quoting.requested import USUAL_LEVELS
from tailquote.tables.quotes import QuotedTable


def quote_spark(model: Model | str, risks: Any, **terms: Any) -> Any:
    """The Spark DataFrame `risks`, with the columns that `tailquote score` adds.

    `terms` are those of `Model.quote`. The models travel with the job, so executors need no
    registry. Give numbers and dates their own types: text is read one batch at a time.

    Spark prices a row only when it is needed, and a bad row then fails the job.
    """
    from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

    terms = USUAL_LEVELS | terms
    model, given = as_model(model), terms.pop("frequency", None)
    frequency = None if given is None else as_model(given, "frequency")
    if frequency:
        terms["frequency"] = f"{frequency.name}@{frequency.version}"

    def quoted(rows: Any) -> QuotedTable:
        table = Table.from_frame(pl.DataFrame(rows), "the Spark DataFrame")
        try:
            return QuotedTable(named(model), table, terms, named(frequency) if frequency else None)
        except RiskError as error:
            # A row's number within a batch would lead nowhere, so its cells are given.
            first = error.problems[0]
            cells = table.frame.row(first.row, named=True)
            raise TailquoteError(spelled(f"{first.message} The row is {cells}.")) from None

    added = quoted(to_arrow_schema(risks.schema).empty_table()).no_rows
    plain = pl.CompatLevel.oldest()
    fields = from_arrow_schema(added.to_arrow(compat_level=plain).schema).fields
    schema = type(risks.schema)([*risks.schema.fields, *fields])
    wanted = to_arrow_schema(schema).empty_table().select(added.columns).schema

    def price(batches: Iterator[Any]) -> Iterator[Any]:
        for batch in (each for each in batches if each.num_rows):
            figures = pl.concat(each.select(added.columns) for each in quoted(batch))
            columns = figures.to_arrow(compat_level=plain).cast(wanted).columns
            arrays = [*batch.columns, *(each.combine_chunks() for each in columns)]
            yield type(batch).from_arrays(arrays, schema.names)

    return risks.mapInArrow(price, schema)
