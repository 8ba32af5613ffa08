"""The claims that a training config describes, joined to any policies."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskdata.columns.counted_claims import one_row_for_each_claim
from riskdata.errors import DataError, SeveralSheetsError
from riskdata.files.join import Key, add_policies, claims_above, count_claims
from riskdata.inference.data_settings import DataSettings
from riskdata.reconciliation import Step
from riskdata.table import Table
from riskdata.text import fold, show_all
from tailquote.arguments import as_texts
from tailquote.errors import TailquoteError
from tailquote.frames import table_from
from tailquote.messages import mention


@dataclass(frozen=True, eq=False)
class Join:
    policies: Any = None
    """The policies, as a frame or a file's path."""
    key: str | Sequence[str] | None = None
    policies_sheet: str | None = None
    amounts: str | None = None
    levels: Any = None
    """A frame, or a file's path, with the levels of some factors in columns of their names."""

    def read(self, source: Any, settings: DataSettings) -> Table:
        """The joined table. A frequency model's rows are policies, and its target counts claims."""
        table = self._joined(source, settings)
        if self.levels is None:
            return table
        own = settings.file.model_copy(update={"sheet": None, "header_row": None})
        levels = table_from(self.levels, own, "the frame of levels")
        if not {*map(fold, levels.columns)} & {*map(fold, table.columns)}:
            raise DataError(
                f"{mention('levels')} needs a column for each factor, under its name. "
                f"{levels.name} has {show_all(levels.columns)}, and {table.name} has none of them."
            )
        return replace(table, level_lists=(levels,))

    def _joined(self, source: Any, settings: DataSettings) -> Table:
        options, strict, above = settings.file, settings.strict, settings.counts_above
        counted = settings.target if settings.counts_claims else None
        by_amount = self.policies is not None and bool(counted) and above is not None
        if by_amount and self.amounts is None:
            raise TailquoteError(
                f"Only claims above {above:,.15g} are counted, so name the column of the claims' "
                f"amounts with {mention('amounts')}."
            )
        if self.amounts is not None and not by_amount:
            raise TailquoteError(
                "To count each policy's claims above an amount, give all of "
                f"{mention('policies')}, {mention('counts_above')} and {mention('amounts')}, the "
                "column of the claims' amounts."
            )
        if self.policies is None:
            if self.key is not None or self.policies_sheet is not None:
                raise TailquoteError(
                    f"{mention('key')} and {mention('policies_sheet')} need {mention('policies')}."
                )
            return table_from(source, options)
        parts = ",".join(as_texts(self.key)).split(",")
        pairs = [part.split("=", 1) for part in parts if part.strip()]
        if not pairs:
            raise TailquoteError(
                f"{mention('policies')} needs {mention('key')}, the column that both files have."
            )
        keys = [Key(pair[0].strip(), pair[-1].strip()) for pair in pairs]
        own = options.model_copy(update={"sheet": self.policies_sheet, "header_row": None})
        claims = table_from(source, options)
        try:
            policies = table_from(self.policies, own, "the frame of policies")
        except SeveralSheetsError as error:
            raise DataError(f"{error.fault} Choose one with {mention('policies_sheet')}.") from None
        sources = claims.fingerprint(), policies.fingerprint()
        if counted is None:
            steps = _with_step((), "In the file", claims, settings.target)
            return replace(
                add_policies(claims, policies, keys, strict=strict), steps=steps, sources=sources
            )
        claims = one_row_for_each_claim(claims, settings, self.amounts)
        steps = claims.steps or _with_step((), "In the file", claims, self.amounts)
        if self.amounts is not None and above is not None:
            claims = claims_above(claims, self.amounts, above)
            steps = _with_step(steps, f"Above {above:,.15g}", claims, self.amounts)
        table = count_claims(claims, policies, keys, counted, strict=strict)
        if table.joined and table.joined.listing and table.left_out:
            steps = _with_step(steps, "With a policy", table.joined.listing, self.amounts)
        return replace(table, steps=steps, sources=sources)


def _with_step(
    steps: Sequence[Step], what: str, claims: Table, column: str | None
) -> tuple[Step, ...]:
    amount = None
    with suppress(
        DataError
    ):  # The column may be the policies', or have a fault that is found later.
        amount = float(np.nansum(claims.numbers(column, mixed_units=True))) if column else None
    return (*steps, Step(what=what, rows=len(claims), amount=amount))
