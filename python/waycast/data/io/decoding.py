"""Turns the bytes of a text file into UTF-8."""

import codecs
import re

from waycast.data.wording import option
from waycast.errors import WaycastError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_LINE_BEYOND_ASCII = re.compile(rb"[\x80-\xff][^\r\n]{0,500}")


def as_utf8(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding and marked and not codecs.lookup(encoding).name.startswith(marked):
        raise WaycastError(f"the file marks itself as {marked}; leave out {option('encoding')}")
    encoding = encoding or marked or _guess(content, notes)
    if encoding == "ascii" and content.isascii():
        return content
    try:
        return content.decode(encoding).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise WaycastError(
            f"line {line} is not {encoding} text; name the file's encoding with "
            f"{option('encoding')}, or save it again as UTF-8"
        ) from None


def _guess(content: bytes, notes: list[str]) -> str:
    start = content[:4096]
    for zeros, others, name in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 4 > 10 * start[others::2].count(0):
            notes.append(f"the text was read as {name}")
            return name
    if len(_CONTROL_BYTES.findall(start)) > len(start) / 12:
        raise WaycastError("the file is not a table; give a CSV, TSV, Excel or Parquet file")
    if content.isascii():
        return "ascii"
    if _decoded(content, "utf-8") is not None:
        return "utf-8"
    pieces = (piece[0] for piece in _LINE_BEYOND_ASCII.finditer(content))
    sample = b"\n".join(piece for piece, _ in zip(pieces, range(5000), strict=False))
    # Code pages seldom form UTF-8 by chance, so this is UTF-8 with a stray byte.
    lenient = sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) >= lenient.count("\ufffd"):
        return "utf-8"
    for name, plausible in (("cp949", _is_korean), ("cp1252", _is_western)):
        if (text := _decoded(content, name)) is not None and plausible(text[:1_000_000]):
            notes.append(f"the text was read as {name}; {option('encoding')} sets another")
            return name
    from charset_normalizer import from_bytes

    likely = from_bytes(sample).best()
    raise WaycastError(
        f"the file is not UTF-8, and its code page is unclear; name it with {option('encoding')}"
        + (f": perhaps {likely.encoding}" if likely else "")
    )


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None


def _is_korean(text: str) -> bool:
    """Other code pages, read as Korean, give rare syllables and Chinese characters."""
    letters = [letter for letter in re.findall(r"[^\x00-\x7f]", text) if letter.isalpha()]
    common = sum("가" <= one <= "힣" and min(one.encode("cp949")) > 0xA0 for one in letters)
    return common >= max(1, 0.85 * len(letters))


def _is_western(text: str) -> bool:
    """Accents come singly or in pairs; other scripts, read as Western, come in long runs."""
    runs = [len(run) for run in re.findall(r"[^\x00-\x7f\xa0]+", text)]
    return sum(run for run in runs if run > 2) <= 0.2 * sum(runs)
