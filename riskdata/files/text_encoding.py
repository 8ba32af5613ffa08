"""From a text file's bytes to its characters."""

import codecs
import re
from collections.abc import Iterator

from riskdata.errors import DataError, TooLargeError
from riskdata.files.limits import MAX_LINE_CHARACTERS
from riskdata.text import show
from tailquote.messages import mention

BLOCK_BYTES = 2**21

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ADVICE = (
    f"Name its encoding with {mention('reading.encoding')} (such as cp1252 or cp1250), or save it "
    "as UTF-8."
)

# How other encodings look when read as Windows-1252: a run of accented letters (Cyrillic, Greek,
# Asian scripts), a symbol inside a word (Central European, Mac, DOS), or UTF-8 in part of the file.
_NOT_WESTERN = re.compile(
    "[\u00a1-\u00ff]{4}|[A-Za-z][\u201a\u0192„†‡\u02c6‰\u2039\u203a\u02dc¡-¨«-¬¯±³¶\u00b8¹¼-¿][a-z]"
    "|[a-z][ŠŽŸŒ]|[ÂÃ][\u00a0-¿]|â\u201a¬|â€|\u0192[A-Za-z]"
)


def decode(content: bytes, name: str, encoding: str | None) -> tuple[Iterator[str], str, list[str]]:
    """Blocks of whole lines that end in `\\n`, their encoding, and a note if that was presumed."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(content)
    notes = []
    if line := _first_undecodable_line(content, codec or "utf-8"):
        if codec:
            raise DataError(f"{name}, line {line}: the text is not {codec}. {_ADVICE}")
        codec, notes = "cp1252", [_check_western(content, name)]
    return _blocks(content, codec or "utf-8", name), codec or "utf-8", notes


def _pieces(content: bytes, codec: str, errors: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(codec)(errors)
    for start in range(0, len(content), BLOCK_BYTES):
        stop = start + BLOCK_BYTES
        yield decoder.decode(content[start:stop], final=stop >= len(content))


def _first_undecodable_line(content: bytes, codec: str) -> int | None:
    line = 1
    try:
        for piece in _pieces(content, codec, "strict"):
            line += piece.count("\n")
    except UnicodeDecodeError as error:
        return line + error.object.count(b"\n", 0, error.start)
    except UnicodeError:
        return line
    return None


def _blocks(content: bytes, codec: str, name: str) -> Iterator[str]:
    line, rest = 1, ""
    errors = "replace" if codec == "cp1252" else "strict"
    for count, piece in enumerate(_pieces(content, codec, errors), 1):
        # Joined files keep their byte-order marks.
        text = rest + piece.replace("\ufeff", "")
        if count * BLOCK_BYTES >= len(content):
            text, rest = text.rstrip("\x1a\0"), ""  # DOS programs end a file with Ctrl-Z.
        else:
            # A carriage return at the very end may be half of a line end.
            end = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
            text, rest = text[:end], text[end:]
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in text:
            line += text.count("\n", 0, text.index("\0"))
            raise DataError(
                f"{name}, line {line} holds a NUL character: the file is damaged, or is not CSV, "
                f"TSV, Parquet or .xlsx, or is text in another encoding. {_ADVICE}"
            )
        line += text.count("\n")
        if len(rest) > MAX_LINE_CHARACTERS:
            raise TooLargeError(
                f"{name}, line {line} is over the limit of {MAX_LINE_CHARACTERS:,} characters."
            )
        if text:
            yield text


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) < len(start) / 4 or not start:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _check_western(content: bytes, name: str) -> str:
    if b"\0" in content.rstrip(b"\x1a\0"):
        return ""  # It is no text at all, which is the better message.
    line, example = 1, ""
    for text in _pieces(content, "cp1252", "replace"):
        for word in dict.fromkeys(re.findall(r"[A-Za-z]{0,20}[^\0-\x7f]+[A-Za-z]*", text)):
            if "\ufffd" in word or _NOT_WESTERN.search(word):
                line += text.count("\n", 0, text.index(word))
                raise DataError(
                    f"{name}, line {line}: the text is not UTF-8, and as Windows-1252 it reads "
                    f"{show(word)}. {_ADVICE}"
                )
            example = example or show(word)
        line += text.count("\n")
    return (
        f"Read as Windows-1252, which gives {example}. If that is wrong, give "
        f"{mention('reading.encoding')}."
    )
