"""Turn the bytes of a text file into text, however it was saved."""

import codecs
import re

from biasflow.errors import InputError

ASSUMED_ENCODING = "cp1252"

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")
# Western words have isolated accents. Long runs of high bytes are Cyrillic, Greek or East Asian text,
# and a well-formed UTF-8 pair means that two encodings were pasted together.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\x80-\x9f][\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|\xe2\x80")


def decode(data: bytes, place: str, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, with no byte-order mark, and the encoding used.

    A byte-order mark decides, then `encoding`, then the bytes. A Western file that is not Unicode is read
    as `ASSUMED_ENCODING`, which the caller should tell the user. Errors start with `place`.
    """
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    used = marked or encoding or _wide_encoding(data) or _narrow_encoding(data)
    try:
        text = data.decode(used)
    except UnicodeDecodeError as error:
        _refuse_binary(data.decode("latin-1") if used == ASSUMED_ENCODING else "", place)
        line = data[: error.start].count(b"\n") + 1
        raise _unknown_encoding(place, line, used if marked or encoding else "UTF-8") from None
    except (LookupError, ValueError):
        raise InputError(
            f"{place}: {used!r} is not a text encoding. Use a name such as utf-8, cp1252 or gbk."
        ) from None
    _refuse_binary(text, place)
    if used == ASSUMED_ENCODING and not encoding and (foreign := _NOT_WESTERN.search(data)):
        raise _unknown_encoding(place, data[: foreign.start()].count(b"\n") + 1, "UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a"), used  # DOS programs end a file with Ctrl-Z


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by where the zero bytes of their ASCII characters fall."""
    head = data[:4096]
    zeros = [head[offset::4].count(0) * 4 / max(len(head), 1) for offset in range(4)]
    if min(zeros[2:]) > 0.9 and zeros[0] < 0.5:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 and zeros[3] < 0.5:
        return "utf-32-be"
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    if max(even, odd) > 0.3 and min(even, odd) < 0.1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _narrow_encoding(data: bytes) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return ASSUMED_ENCODING
    return "utf-8"


def _refuse_binary(text: str, place: str) -> None:
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{place}, line {line}: this is not a text file, or it is damaged (it holds the control "
            f"character {ord(found[0]):#04x}). Save it again as UTF-8 text."
        )


def _unknown_encoding(place: str, line: int, tried: str) -> InputError:
    return InputError(
        f"{place}, line {line}: the text is not valid {tried}, and its encoding cannot be told from its "
        "bytes. Save the file as UTF-8 or, for a table, name its `encoding:` (such as cp1251, gbk or "
        "shift_jis)."
    )
