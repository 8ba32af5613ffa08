"""Counting a categorical column's levels, and pooling the rare ones."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from riskdata.schema import CategoricalFeature
from riskdata.table import Table
from riskdata.text import fold, show, show_all


@dataclass(frozen=True)
class LevelCounts:
    """Rows at each level, most frequent first, and notes on the spellings taken as one."""

    name: str
    counts: dict[str, int]
    missing: int
    missing_spellings: tuple[str, ...]
    case_sensitive: bool
    notes: list[str]

    def to_feature(self, min_count: int, max_levels: int) -> CategoricalFeature:
        ranked = list(self.counts)
        common = min(sum(count >= min_count for count in self.counts.values()), max_levels)
        own = max(common, 1)
        pool_size = sum(self.counts[level] for level in ranked[own:])
        # With no common level, the first code has enough rows only if the others join it.
        too_few = sum(self.counts.values()) < min_count
        return CategoricalFeature(
            name=self.name,
            levels=tuple(ranked[:own]),
            pooled=tuple(ranked[own:]),
            nullable=self.missing > 0,
            missing_spellings=self.missing_spellings,
            missing_shares_code=self.missing > 0 and (self.missing < min_count or too_few),
            pool_shares_code=pool_size > 0 and (pool_size < min_count or not common),
            case_sensitive=self.case_sensitive,
        )


def count_levels(table: Table, column: str, case_sensitive: bool) -> LevelCounts:
    texts, index = table.distinct(column)
    rows = dict(zip(texts, np.bincount(index, minlength=len(texts)).tolist(), strict=True))
    markers = table.notation.missing_levels
    missing = [text for text in texts if fold(text) in markers]
    others = rows.keys() - missing
    # Beside "EU" and "AS", "NA" is North America.
    if "NA" in missing and len(others) > 1 and all(map(_is_two_capitals, others)):
        missing.remove("NA")

    notes = []
    if words := tuple(sorted(filter(None, missing))):
        notes.append(
            f"{show(column)}: read {show_all(words)} as missing. To keep a level, set --missing "
            "(or `missing` in the [file] section)."
        )
    missing_rows = sum(rows.pop(text) for text in missing)

    spellings = defaultdict(list)
    for text in sorted(rows, key=lambda text: (-rows[text], text)):
        spellings[text if case_sensitive else fold(text)].append(text)
    if merged := [group for group in spellings.values() if len(group) > 1]:
        notes.append(
            f"{show(column)}: spellings that differ only in case or spacing, such as "
            f"{show_all(merged[0])}, are one level. To keep them apart, list the column under "
            "`case_sensitive` in the [schema] section."
        )
    counts = Counter({group[0]: sum(map(rows.__getitem__, group)) for group in spellings.values()})
    return LevelCounts(
        column, dict(counts.most_common()), missing_rows, words, case_sensitive, notes
    )


def _is_two_capitals(text: str) -> bool:
    return len(text) == 2 and text.isalpha() and text.isupper()
