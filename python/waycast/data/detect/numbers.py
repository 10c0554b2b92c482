"""Reads columns of numbers, whatever their decimal mark, separators and signs."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from waycast._checks import Floats
from waycast.data.cells import Column, Table, as_text, either
from waycast.data.options import Options
from waycast.data.time.grid import Mask, Ticks
from waycast.data.vocabulary import ANY_FLAG, DASHES, MISSING_MARKS
from waycast.data.wording import BadCell, Unclear, listed, option, quoted
from waycast.errors import WaycastError

_TO_ASCII = str.maketrans(
    {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | {"\u2212": "-", "\u2019": "'"}
    | dict.fromkeys("€£¥₩", "$")
)
_LEADING_FLAG = r"(?:[pre]\)? |\([preEPR]\) ?)"
_REWRITES = (
    (rf"([\d%]){ANY_FLAG}$", r"\1"),
    (rf"^{_LEADING_FLAG}", ""),
    (r"^\((.*\d.*)\)$", r"-\1"),
    (r"^([-+]?) ?\$ ?|(\d) ?[$%]$", r"\1\2"),
    *[(r"(\d)[ '](\d{3})\b", r"\1\2")] * 2,
    (r"^\+", ""),
    (r"(?i)^(?:true|yes)$", "1"),
    (r"(?i)^(?:false|no)$", "0"),
)
_DURATION = r"^-?(?P<hours>\d+):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:\.\d+)?)$"
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    """Of shape (columns, rows). Values are NaN where a cell holds a dash."""

    values: Floats
    dashes: Mask


def read_numbers(
    columns: list[Column], table: Table, options: Options, notes: list[str]
) -> Numbers:
    shape = (len(columns), len(table))
    numbers = Numbers(np.empty(shape), np.zeros(shape, bool))
    written = [index for index, column in enumerate(columns) if column.is_text]
    for index, column in enumerate(columns):
        if not column.is_text:
            numbers.values[index] = _typed(column, notes)
    if written:
        parsed = _written([columns[index] for index in written], table, options, notes)
        numbers.values[written], numbers.dashes[written] = parsed.values, parsed.dashes
    for mark in options.missing:
        with contextlib.suppress(ValueError):
            numbers.values[numbers.values == float(mark)] = np.nan
    return numbers


def decimal_mark(texts: pa.Array) -> str | None:
    """The mark that some of `texts` prove, if none proves the other."""
    fits = _fits(_simplified(texts))
    proven = [mark for mark in fits if (fits[mark] & ~fits[_OTHER_MARK[mark]]).any()]
    return proven[0] if len(proven) == 1 else None


def _typed(column: Column, notes: list[str]) -> Floats:
    if pa.types.is_duration(column.cells.type):
        notes.append(f"the durations in {quoted(column.name)} were read as seconds")
        return column.cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
    if column.kind not in ("number", "blank"):
        raise WaycastError(f"column {quoted(column.name)} holds {column.cells.type}, not numbers")
    return column.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _written(columns: list[Column], table: Table, options: Options, notes: list[str]) -> Numbers:
    cells = pa.concat_arrays([column.cells for column in columns])
    shape = (len(columns), len(table))
    mark = options.decimal or table.decimal
    if mark == "." or (mark is None and table.delimiter in (",", "")):
        with contextlib.suppress(pa.ArrowInvalid):
            filled = either(pc.equal(cells, ""), None, cells)
            filled[:100].cast(pa.float64())  # A cast that fails is slow to give up.
            values = filled.cast(pa.float64()).to_numpy(zero_copy_only=False)
            return Numbers(values.reshape(shape), np.zeros(shape, bool))

    encoded = pc.dictionary_encode(cells)
    distinct, codes = encoded.dictionary, encoded.indices.to_numpy().reshape(shape)
    dashes = _is_in(distinct, DASHES - set(options.missing))
    absent = _is_in(pc.utf8_lower(distinct), MISSING_MARKS | {m.lower() for m in options.missing})
    if marks := [text for text in distinct.filter(absent & ~dashes).to_pylist() if text]:
        notes.append(f"cells marked {listed(marks)} were read as missing")
    texts = _simplified(either(absent, "0", distinct))
    fits, durations = _fits(texts), pc.extract_regex(texts, _DURATION)
    timed = durations.is_valid().to_numpy(zero_copy_only=False)
    proofs = {
        one: int((fits[one] & ~fits[other])[codes].sum()) for one, other in _OTHER_MARK.items()
    }
    if mark is None and all(proofs.values()) and len(columns) > 1:
        parts = [_written([column], table, options, notes) for column in columns]
        return Numbers(np.vstack([p.values for p in parts]), np.vstack([p.dashes for p in parts]))
    if mark is None and any(proofs.values()):
        mark = max(proofs, key=proofs.__getitem__)
    mark = mark or _unproven_mark(texts, codes, fits["."], table)

    if (bad := ~(fits[mark] | timed)[codes]).any():
        index, row = np.argwhere(bad)[0]
        code = codes[index, row]
        cause = f"{table.place(columns[index], row)}: {quoted(distinct[code])} is not a number"
        if fits[_OTHER_MARK[mark]][code]:
            remedies = [{"decimal": _OTHER_MARK[mark]}]
            raise BadCell(cause, f"or see {option('decimal')}", remedies, "write all numbers alike")
        marks = [*options.missing, *distinct.take(np.unique(codes[bad])[:4]).to_pylist()]
        sound = [c.name for c, wrong in zip(columns, bad.any(axis=1), strict=True) if not wrong]
        raise BadCell(
            cause,
            f"or list it in {option('missing')}",
            [{"missing": marks}, *([{"value": sound}] if 0 < len(sound) <= 8 else [])],
            "correct it",
        )
    notes += _spelling_notes(distinct.filter(~absent & ~timed), mark, options)
    bare = pc.replace_substring(either(timed, "0", texts), _OTHER_MARK[mark], "")
    values = pc.replace_substring(bare, ",", ".").cast(pa.float64()).to_numpy().copy()
    if timed.any():
        notes.append(f"durations such as {quoted(distinct[timed.argmax()])} were read as seconds")
        parts = durations.filter(timed).flatten()
        values[timed] = np.array([3600, 60, 1]) @ [part.cast(pa.float64()) for part in parts]
        values[timed & _matches(texts, "^-")] *= -1
    values[absent] = np.nan
    return Numbers(values[codes], dashes[codes])


def _is_in(texts: pa.Array, wanted: frozenset[str]) -> Mask:
    return pc.is_in(texts, pa.array(wanted, pa.string())).to_numpy(zero_copy_only=False)


def _matches(texts: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def _simplified(texts: pa.Array) -> pa.Array:
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pa.array([text.translate(_TO_ASCII) for text in texts.to_pylist()], pa.string())
    if _matches(texts, r"[^\d.,\-]").any():
        for pattern, replacement in _REWRITES:
            texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts


def _fits(texts: pa.Array) -> dict[str, Mask]:
    """For each decimal mark, which texts are numbers."""
    fits = {}
    for mark, other in _OTHER_MARK.items():
        whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})"
        number = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?"
        fits[mark] = _matches(texts, rf"(?i)^-?(?:{number}|inf|infinity)$")
    return fits


def _unproven_mark(texts: pa.Array, codes: Ticks, numeric: Mask, table: Table) -> str:
    """Every mark in these numbers has three digits after it, as in 1,234."""
    marked = {mark: _matches(texts, f"[{mark}]") & numeric for mark in _OTHER_MARK}
    seen = [mark for mark in marked if marked[mark].any()]
    if not seen:
        return "."
    others = [as_text(column.cells[:10_000]) for column in table.columns if column.kind == "number"]
    if table.delimiter != "," and others and (proven := decimal_mark(pa.concat_arrays(others))):
        return proven
    if table.delimiter == "," or (seen == ["."] and table.delimiter != ";"):
        return "."
    # With three decimals throughout, 981 would have been written 981,000.
    grouped = marked[seen[0]][codes].any(axis=1)
    if len(seen) == 1 and _matches(texts, r"^-?\d{3}$")[codes[grouped]].any():
        return _OTHER_MARK[seen[0]]
    if not table.delimiter:
        return "."
    raise Unclear(
        f"{quoted(texts[marked[seen[0]].argmax()])} could hold a decimal mark or a thousands "
        "separator",
        f"give the decimal mark with {option('decimal')}",
        [{"decimal": mark} for mark in _OTHER_MARK],
    )


def _spelling_notes(texts: pa.Array, mark: str, options: Options) -> list[str]:
    spellings = {
        rf"[\d%]{ANY_FLAG}$|^{_LEADING_FLAG}": "flags beside numbers were dropped, as in {}",
        r"%$": "percent signs were dropped, as in {}",
        r"^\([^a-zA-Z]": "numbers in brackets, such as {}, were read as negative",
    }
    if options.decimal is None:
        advice = f"; {option('decimal')} sets the decimal mark"
        spellings[f"[{_OTHER_MARK[mark]}]"] = "{} was read with a thousands separator" + advice
        if mark == ",":
            spellings[","] = "{} was read with a decimal comma" + advice
    found = {pattern: _matches(texts, pattern) for pattern in spellings}
    return [
        spellings[pattern].format(quoted(texts[where.argmax()]))
        for pattern, where in found.items()
        if where.any()
    ]
