"""Turns the bytes of a text file into UTF-8."""

import codecs
import re

from waycast.data.io.code_pages import ranked_code_pages
from waycast.data.wording import Unclear, option
from waycast.errors import WaycastError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Other code pages are offered, and never assumed.
_ASSUMED = ("cp949", "cp1252")
_GOOD_FIT = 0.6
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_LINE_BEYOND_ASCII = re.compile(rb"[A-Za-z]?[\x80-\xff][^\r\n]*")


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
    fits = {name: fit for name, fit in ranked_code_pages(sample) if _decoded(content, name)}
    likeliest = next(iter(fits), None)
    if likeliest in _ASSUMED and fits[likeliest] >= _GOOD_FIT:
        notes.append(f"the text was read as {likeliest}; {option('encoding')} sets another")
        return likeliest
    likely = [name for name, fit in fits.items() if fit >= fits[likeliest or ""] / 2][:8]
    raise Unclear(
        "the file is not UTF-8, and its code page is unclear",
        f"name it with {option('encoding')}" + (f": perhaps {likeliest}" if likeliest else ""),
        [{"encoding": name} for name in likely],
    )


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None
