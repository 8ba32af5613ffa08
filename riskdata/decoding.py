"""From a text file's bytes to its characters."""

import codecs
import re

from riskdata.errors import DataError
from riskdata.spelling import show

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ADVICE = "Name its encoding with --encoding (such as cp1252 or cp1250), or save it as UTF-8."

# How other encodings look when read as Windows-1252: a run of accented letters (Cyrillic, Greek,
# Asian scripts), a symbol inside a word (Central European, Mac, DOS), or UTF-8 in part of the file.
_NOT_WESTERN = re.compile(
    "[\u00a1-\u00ff]{4}|[A-Za-z][\u201a\u0192„†‡\u02c6‰\u2039\u203a\u02dc¡-¨«-¬¯±³¶\u00b8¹¼-¿][a-z]"
    "|[a-z][ŠŽŸŒ]|[ÂÃ][\u00a0-¿]|â\u201a¬|â€"
)


def decode(content: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """The text, with `\\n` for every line end, and a note if its encoding was presumed."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(content)
    notes = []
    try:
        text = content.decode(codec or "utf-8")
    except UnicodeError as error:
        if codec:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(f"{name}, line {line}: the text is not {codec}. {_ADVICE}") from None
        text, note = _decode_western(content, name)
        notes.append(note)
    # DOS programs end a file with Ctrl-Z, and joined files keep their byte-order marks.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"{name}, line {line} holds a NUL character: the file is damaged, or is not CSV, TSV "
            f"or Parquet, or is text in another encoding. {_ADVICE}"
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) < len(start) / 4 or not start:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _decode_western(content: bytes, name: str) -> tuple[str, str]:
    text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        return text, ""
    words = dict.fromkeys(re.findall(r"[A-Za-z]{0,20}[^\0-\x7f]+[A-Za-z]*", text))
    for word in words:
        if "\ufffd" in word or _NOT_WESTERN.search(word):
            line = text.count("\n", 0, text.index(word)) + 1
            raise DataError(
                f"{name}, line {line}: the text is not UTF-8, and as Windows-1252 it reads "
                f"{show(word)}. {_ADVICE}"
            )
    example = show(next(iter(words)))
    return text, f"Read as Windows-1252, which gives {example}. If that is wrong, give --encoding."
