"""How many of a table's rows have each kind of warning."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

from tailquote.quoting.warnings import QuoteWarning


class WarningTally:
    def __init__(self) -> None:
        self._rows: Counter[str] = Counter()
        self._messages: dict[str, str | None] = {}

    def add(self, rows: Iterable[tuple[QuoteWarning, ...]]) -> None:
        for warnings, run in groupby(rows):
            self._rows.update(dict.fromkeys({each.code for each in warnings}, len(list(run))))
            for each in warnings:
                if self._messages.setdefault(each.code, each.message) != each.message:
                    self._messages[each.code] = None

    def as_json(self) -> list[dict[str, object]]:
        return [{"code": code, "rows": rows} for code, rows in sorted(self._rows.items())]

    def in_words(self, where: str) -> Iterator[str]:
        """A line for each code. `where` says where each row's own message is to be found."""
        for code, rows in sorted(self._rows.items()):
            said = f"{code} in {rows:,} of the rows; {where}."
            yield f"{said} {self._messages[code] or ''}".rstrip()
