"""A table of ILFs from a file or a frame."""

from riskdata.errors import DataError
from riskdata.table import Table
from riskdata.text import fold, show_all
from tailquote.curves.ilf_table import check_consistent
from tailquote.curves.options import IlfRow


def ilf_rows(table: Table) -> list[IlfRow]:
    """The table's ILFs. A faulty row is named as the user's spreadsheet numbers it."""
    names = {fold(name): name for name in table.columns}
    limit, factor = names.get("limit"), names.get("factor", names.get("ilf"))
    if limit is None or factor is None:
        raise DataError(
            f"A table of ILFs needs the columns 'limit' and 'factor', and {table.name} has "
            f"{show_all(table.columns)}."
        )
    limits, factors = table.money(limit), table.numbers(factor)
    for column, values, most in ((limit, limits, 1e18), (factor, factors, 1e9)):
        if (wrong := ~((values >= 1e-9) & (values <= most))).any():
            raise DataError(table.describe_cells(column, wrong, f"is not from 1e-9 to {most:g}"))
    pairs = zip(limits.tolist(), factors.tolist(), strict=True)
    rows = [IlfRow(limit=amount, factor=value) for amount, value in pairs]
    if rows:
        check_consistent(rows, table.row_numbers.tolist())
    return rows
