"""Numbers as people write them: `1.234,56`, `£1,234.56`, `(250.00)`, `12%`."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from riskdata.read_options import DecimalMark

CURRENCY = (
    r"(?:US|AU|A|CA|C|NZ|HK|S|R)?\p{Sc}|EUR|GBP|USD|CHF|AUD|CAD|NZD|JPY|DKK|SEK|NOK|PLN|CZK|ZAR|INR"
    r"|kr\.?|zł|Kč"
)
_UNIT = rf"{CURRENCY}|%"
# A unit stands before or after the digits, never among them: "5$10" is no number.
_UNIT_AT_AN_END = rf"^[^0-9]*(?:{CURRENCY})[^0-9]*[0-9][0-9.,\s'\u2019]*[)-]?$|(?:{_UNIT})\s*[)-]?$"


def _pattern(decimal: str, group: str) -> str:
    whole = (
        rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{group}][0-9]{{3}})+|(?:[\s'\u2019][0-9]{{3}})+)"
        rf"|[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"  # lakhs and crores
    )
    fraction = rf"[{decimal}][0-9]"
    return rf"^[+-]?(?:(?:{whole})(?:{fraction}*)?|{fraction}+)(?:[eE][+-]?[0-9]+)?$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Numerals:
    """Trimmed cells, read with either decimal mark. A cell that is no number is null."""

    texts: pl.Series

    @cached_property
    def _is_plain(self) -> bool:
        return not self.texts.str.contains(r"[^0-9.,-]|.-").any()

    @cached_property
    def _bare(self) -> pl.Series:
        """The cells without their units, and with any minus sign in front."""
        if self._is_plain:
            return self.texts
        text = pl.first().str.replace("[\u2212\u2013]", "-")
        bare = (
            pl.when(text.str.contains(_UNIT_AT_AN_END))
            .then(text.str.replace(rf"\s*(?:{_UNIT})\s*", ""))
            .otherwise(text)
            .str.replace(r"^\(\s*(.*?)\s*\)$", "-${1}")
            .str.replace(r"^(.*[0-9])-$", "-${1}")
        )
        return self.texts.to_frame().select(bare).to_series()

    @cached_property
    def units(self) -> pl.Series:
        """Each cell's currency or per cent sign."""
        return self.texts.str.extract(f"({_UNIT})")

    @cached_property
    def with_point(self) -> pl.Series:
        return self._parse(".")

    @cached_property
    def with_comma(self) -> pl.Series:
        return self._parse(",")

    def read(self, decimal: DecimalMark) -> pl.Series:
        return self.with_point if decimal == "." else self.with_comma

    @property
    def is_number(self) -> pl.Series:
        return self.with_point.is_not_null() | self.with_comma.is_not_null()

    @property
    def is_ambiguous(self) -> pl.Series:
        """Cells such as `1,234`, which are different numbers under the two marks."""
        return (self.with_point != self.with_comma).fill_null(False)

    @property
    def evident_mark(self) -> DecimalMark | None:
        """The mark under which more cells are numbers, if there is one."""
        lead = self.with_point.count() - self.with_comma.count()
        return None if lead == 0 else "." if lead > 0 else ","

    def _parse(self, decimal: DecimalMark) -> pl.Series:
        digits = pl.col("bare").str.replace_all(rf"[^0-9eE+{decimal}-]", "")
        number = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        # Rounded, so that 7.3% is the same float as 0.073.
        share = (number / 100).round_sig_figs(15)
        value = (
            pl.when(pl.col("text").str.contains("%", literal=True)).then(share).otherwise(number)
        )
        valid = pl.col("bare").str.contains(_PATTERNS[decimal]) & number.is_finite()
        cells = pl.DataFrame({"text": self.texts, "bare": self._bare})
        return cells.select(pl.when(valid).then(value)).to_series()
