"""Counting a categorical column's levels, and pooling the rare ones."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from riskdata.schema import FEW_LEVELS, CategoricalFeature
from riskdata.table import Table
from riskdata.text import fold, show, show_all
from tailquote.messages import mention


@dataclass(frozen=True)
class LevelCounts:
    """Rows at each level, most frequent first, and notes on the spellings taken as one."""

    name: str
    counts: dict[str, int]
    missing: int
    missing_spellings: tuple[str, ...]
    case_sensitive: bool
    notes: list[str]
    has_blanks_elsewhere: bool = False

    def knowing(self, other: "LevelCounts") -> "LevelCounts":
        """These counts, plus the levels and any blank that only `other` has, with no rows."""

        def key(level: str) -> str:
            # Were 01234 known beside 1234, it would be priced as a level with no claims.
            level = level.lstrip("0") if level.isdecimal() else level
            return level if self.case_sensitive else fold(level)

        own = set(map(key, self.counts))
        new = dict.fromkeys((level for level in other.counts if key(level) not in own), 0)
        return replace(
            self,
            counts=self.counts | new,
            missing_spellings=tuple(sorted({*self.missing_spellings, *other.missing_spellings})),
            has_blanks_elsewhere=self.has_blanks_elsewhere or other.missing > 0,
        )

    def to_feature(
        self, min_count: int, max_levels: int, *, credibility: bool
    ) -> CategoricalFeature:
        """The factor. With `credibility`, a level with no rows never takes the commonest's code."""
        ranked = list(self.counts)
        common = min(sum(count >= min_count for count in self.counts.values()), max_levels)
        own = max(common, 1)
        pool_size = sum(self.counts[level] for level in ranked[own:])
        # With no common level, the first code has enough rows only if the others join it.
        too_few = sum(self.counts.values()) < min_count
        nullable = self.missing > 0 or self.has_blanks_elsewhere
        is_spare = (
            credibility and common > 0 and (len(ranked) > FEW_LEVELS or 0 in self.counts.values())
        )
        has_blank_code = self.missing >= min_count or (credibility and not self.missing)
        return CategoricalFeature(
            name=self.name,
            levels=tuple(ranked[:own]),
            pooled=tuple(ranked[own:]),
            nullable=nullable,
            missing_spellings=self.missing_spellings,
            missing_shares_code=nullable and (too_few or not has_blank_code),
            pool_shares_code=(
                own < len(ranked) and not is_spare and (pool_size < min_count or not common)
            ),
            has_spare_code=is_spare,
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
            f"{show(column)}: read {show_all(words)} as missing. To keep a level, set "
            f"{mention('reading.missing')}."
        )
    missing_rows = sum(rows.pop(text) for text in missing)

    spellings = defaultdict(list)
    for text in sorted(rows, key=lambda text: (-rows[text], text)):
        spellings[text if case_sensitive else fold(text)].append(text)
    if merged := [group for group in spellings.values() if len(group) > 1]:
        notes.append(
            f"{show(column)}: spellings that differ only in case or spacing, such as "
            f"{show_all(merged[0])}, are one level. To keep them apart, list the column under "
            f"{mention('schema.case_sensitive')}."
        )
    counts = Counter({group[0]: sum(map(rows.__getitem__, group)) for group in spellings.values()})
    return LevelCounts(
        column, dict(counts.most_common()), missing_rows, words, case_sensitive, notes
    )


def _is_two_capitals(text: str) -> bool:
    return len(text) == 2 and text.isalpha() and text.isupper()
