"""Finds the table in a sheet of text: its header among titles, and its body above footnotes."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from waycast.data.cells import Column, Kind, Table, commonest_kind, is_blank, kind_of, trimmed
from waycast.data.options import Options
from waycast.data.time.stamps import DOTTED_MONTH, PACKED_DATE, are_packed_weeks
from waycast.data.vocabulary import FLAG, VALUE_NAMES, names_time, plain, tidy, total_word
from waycast.data.wording import Unclear, counted, listed, option
from waycast.errors import WaycastError

_TOP_ROWS = 100
_FLAGGED = re.compile(f"{FLAG}$")
_TYPED = ("number", "date", "part", "clock")
_UNITS = re.compile(
    r"[(\[].*[)\]]|#\w.*|%|\w{1,3}/\w{1,2}|s|sec|min|h|m|km|mm|kg|t|teu|명|건|대|초"
)


def find_table(
    cells: list[pa.Array], options: Options, notes: list[str], records: bool, ended: bool = True
) -> Table:
    """`cells` are columns of text, with nulls past the end of a short row.

    A list of `records` always has a header, and any of its columns may mix words and numbers.
    `ended` tells if the last row has a line end, as that of a file that was cut off has not.
    """
    skipped = options.skip_rows or 0
    cells = [column[skipped:] for column in cells]
    widths = sum(
        column.is_valid().to_numpy(False).astype(np.int32) for column in cells if column.null_count
    )
    cells = [trimmed(c.fill_null("") if c.null_count else c) for c in cells]
    blanks = [is_blank(column) for column in cells]
    used = [index for index, blank in enumerate(blanks) if not blank.all()]
    if not used:
        raise WaycastError("the file holds no table: it is empty")
    cells = [cells[index] for index in used]
    rows = np.flatnonzero(~np.logical_and.reduce([blanks[index] for index in used]))

    top = _rows_at(cells, rows[:_TOP_ROWS])
    kinds = [
        commonest_kind(list(column[max(len(top) // 3, len(top) > 1) :]))
        for column in zip(*top, strict=True)
    ]
    records = records or not set(kinds) & set(_TYPED)
    start = _first_full_row(top) + 1 if records else _first_data_row(top, kinds, options)
    names_at, end = (start, start) if records else _metadata(top, rows, start, kinds)
    if end - names_at > 1:
        details = listed((row[0] for row in top[names_at + 1 : end]), 3)
        notes.append(f"left out {counted(end - names_at - 1, 'row')} under the header: {details}")
        header, titles, start = [list(map(tidy, top[names_at]))], names_at, end
    else:
        header = _header_rows(top[:start], rows[:start].tolist(), kinds)
        titles = start - len(header)
    if titles:
        notes.append(f"left out {counted(titles, 'row')} of titles above the table")
    if header and not records and start < len(top) - 1 and _numbers_columns(top[start:], kinds):
        notes.append(f"left out row {rows[start] + skipped + 1}, which numbers the columns")
        start += 1
    body = _above_footnotes(cells, rows[start:], [] if records else kinds, notes)
    if not ended and len(body) and body[-1] == rows[-1]:
        body = _without_cut_row(cells, widths, body, skipped, notes)
    if header and len(body):
        if np.ndim(widths):
            _check_widths(np.asarray(widths), rows[:start], body, blanks, skipped)
        body = _without_repeated_headers(cells, body, header, notes)
    if not len(body):
        raise WaycastError("the table has a header but no rows")
    if len(cells) == 1 and np.diff(body).min(initial=2) == 1 < np.diff(body).max():
        notes.append("empty lines within the column were read as missing values")
        body = np.arange(body[0], body[-1] + 1)

    unbroken = body[-1] - body[0] + 1 == len(body)
    cells = [c[body[0] : body[-1] + 1] if unbroken else c.take(body) for c in cells]
    merged = with_merged_cells(header, kinds)
    names = column_names(header, merged, used, notes)
    columns = [Column(*named, options.missing) for named in zip(names, cells, strict=True)]
    return Table(columns, body + skipped + 1, merged)


def with_merged_cells(header: list[list[str]], kinds: list[Kind]) -> list[list[str]]:
    """Repeats each heading over the columns that it spans."""
    merged = [list(row) for row in header]
    for level, row in enumerate(merged[:-1]):
        for index in range(1, len(row)):
            spanned = kinds[index - 1] in ("number", "blank") and not names_time(row[index - 1])
            if not row[index] and spanned and any(lower[index] for lower in header[level + 1 :]):
                row[index] = row[index - 1]
    return merged


def column_names(
    header: list[list[str]], merged: list[list[str]], positions: Iterable[int], notes: list[str]
) -> list[str]:
    complete = [row for row in header if all(row) and len(set(row)) == len(row)]
    if complete and len(header) > 1:
        merged = [max(reversed(complete), key=_likeness_to_names)]
        notes.append(
            f"of {len(header)} header rows, that with {listed(merged[0], 3)} gave the names"
        )
    names = [
        "/".join(dict.fromkeys(row[index] for row in merged if row[index]))
        or f"column {position + 1}"
        for index, position in enumerate(positions)
    ]
    return distinct_names(names)


def distinct_names(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    taken, distinct = set(names), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def are_times(texts: list[str]) -> bool:
    """Whether numbers are evenly spaced years, packed dates, Excel serials or a count from one."""
    texts = list(dict.fromkeys(_bare(text).removesuffix(".0") for text in texts))
    if are_packed_weeks(texts):
        return True
    dated = [text for text in texts if re.fullmatch(f"{PACKED_DATE}|{DOTTED_MONTH}", text)]
    years = [text for text in texts if re.fullmatch(r"(?:1[89]|2[01])\d\d", text)]
    if len(dated) > 1 and len(dated) + len(years) == len(texts):
        return len(set(map(len, dated))) == 1 or all(len(text) < 8 for text in dated)
    if len(texts) < 2 or not all(text.isdecimal() and len(text) < 6 for text in texts):
        return False
    numbers = sorted(map(int, texts))
    gaps = set(np.diff(numbers).tolist())
    if len(years) == len(texts):
        return gaps <= {1, 5} and (len(years) > 2 or gaps == {1})
    if numbers[0] > 20_000 and numbers[-1] < 60_000 and len(numbers) > 3:
        return any(gaps <= steps for steps in ({1, 3}, {7}, {28, 29, 30, 31}, {89, 90, 91, 92}))
    return len(texts) > 3 and counts_up(texts)


def counts_up(texts: list[str]) -> bool:
    """Whether they run 1, 2, 3 or 0, 1, 2, to the end or over and over."""
    if texts[0] not in ("0", "1", "00", "01") or not all(map(str.isdecimal, texts)):
        return False
    numbers = np.array([int(text[:18]) for text in texts])
    period = len(set(texts))
    return period > 1 and bool((numbers == numbers[0] + np.arange(len(texts)) % period).all())


def _bare(number: str) -> str:
    return _FLAGGED.sub("", number).replace(",", ".")


def _rows_at(cells: list[pa.Array], rows: np.ndarray) -> list[list[str]]:
    positions = pa.array(rows)
    columns = [column.take(positions).to_pylist() for column in cells]
    return [list(row) for row in zip(*columns, strict=True)]


def _first_full_row(top: list[list[str]]) -> int:
    """A header may leave its first cell empty, above row numbers."""
    counts = [_filled(row) + (len(row) > 2 and not row[0] and all(row[1:])) for row in top]
    return counts.index(max(counts))


def _first_data_row(top: list[list[str]], kinds: list[Kind], options: Options) -> int:
    typed = [index for index, kind in enumerate(kinds) if kind in _TYPED]
    start = 0
    # Details of an export, such as "Rows:,30", can pass for data until the header shows.
    for index, row in enumerate(top[:-1]):
        if _is_header(row, typed, kinds) and _is_data(top[index + 1], typed, kinds, True):
            start = index
        if not (_filled(row) == 1 or (_filled(row) == 2 and kind_of(row[0]) == "text")):
            break
        if len(row) <= 2 and _is_data(row, typed, kinds, False):
            break
    headed = across = False
    for index, row in enumerate(top[start:], start):
        numbers = [row[column] for column in typed if kind_of(row[column]) == "number"]
        labelled = len(numbers) < len(row) and "date" not in kinds
        # Under a row of years, a row of months has no label of its own.
        labelled &= not across or row[0] in ("", top[index - 1][0]) or names_time(row[0])
        # Each year may stand once, over all its months.
        spread = len(numbers) > len(typed) / 2 or (
            numbers
            and all(len(number) == 4 for number in numbers)
            and index + 1 < len(top)
            and all(kind_of(top[index + 1][column]) in ("text", "part") for column in typed)
        )
        if not headed and labelled and spread and _run_across(numbers):
            across = True
            headed = len(set(numbers)) == len(numbers) == _filled(row[row.index(numbers[0]) :])
            headed &= all(row[row.index(numbers[0]) :])
        elif _is_data(row, typed, kinds, headed, options.missing):
            return index
        elif _is_header(row, typed, kinds):
            headed = True
    if len(top) == 1:
        return 1
    raise Unclear(
        "cannot find where the table starts",
        f"see {option('skip_rows')}",
        [{"skip_rows": (options.skip_rows or 0) + count} for count in range(1, min(len(top), 13))],
    )


def _metadata(
    top: list[list[str]], rows: np.ndarray, start: int, kinds: list[Kind]
) -> tuple[int, int]:
    """The row of names and the first of data, if rows such as "Unit" and "Series ID" lie between.

    Those have a word where the rows below have their time.
    """
    if kinds[0] != "date" and not (kinds[0] == "number" and are_times([r[0] for r in top[-3:]])):
        return start, start

    def is_labelled(row: list[str]) -> bool:
        # With a digit it may be a mistyped date, unless the row repeats a unit or holds words.
        figures = {cell for cell in row[1:] if kind_of(cell) == "number"}
        alike = len(figures) < 2 < len(row) and not row[0][:1].isdigit()
        worded = kind_of(row[0]) == "text" and (alike or not any(map(str.isdigit, row[0])))
        return worded and not total_word(row[0])

    end = next((i for i in range(start, len(top)) if not is_labelled(top[i])), start)
    first = end - 1
    while first > 0 and is_labelled(top[first]):
        if rows[first - 1] + 1 != rows[first] and first <= start:
            break
        first -= 1
    for index in range(max(first, 0), min(start, end - 1)):
        names = [
            cell for cell, kind in zip(top[index][1:], kinds[1:], strict=True) if kind != "blank"
        ]
        if (
            names
            and all(kind_of(name) == "text" for name in names)
            and len(set(names)) == len(names)
        ):
            # A few labelled rows of words may be a header of several rows, or an export's details.
            many = end - index > 3 and not names_time(top[end - 1][0])
            return (index, end) if end > start or many else (start, start)
    return start, start


def _numbers_columns(rows: list[list[str]], kinds: list[Kind]) -> bool:
    """Statistical tables often have a row such as A, 1, 2, 3 or (1), (2), (3) under the header."""
    row, below = rows[:2]
    cells = [cell.strip("()") for cell in row]
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 4]
    counting = len(numbers) > 1 and numbers[0] <= 3 and set(np.diff(numbers)) == {1}
    if not counting or any(len(cell) > 1 and not cell.isdecimal() for cell in cells):
        return False
    unlike = len(numbers) > 6 and kinds[0] == "text" and len(below[0]) > len(row[0]) * 3
    return "date" in kinds or row[-1].startswith("(") or unlike


def _run_across(numbers: list[str]) -> bool:
    """As times in a header do: in order, even if they start again for each measure."""
    values = [float(_bare(text)) for text in numbers] if are_times(numbers) else []
    if values and values[0] <= 1:
        return counts_up(numbers)
    rises = np.sign(np.diff(values))
    return bool(values) and abs(rises.sum()) >= np.count_nonzero(rises) / 3


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _is_header(row: list[str], typed: list[int], kinds: list[Kind]) -> bool:
    """Whether the row names each column of numbers."""
    names = [row[index] for index in typed if kinds[index] == "number" or row[index]]
    fitting = any(kind_of(row[index]) == kinds[index] for index in typed)
    worded = any(kind_of(name) != "blank" for name in names)
    return worded and all(names) and not fitting and len(set(names)) > len(names) / 2


def _is_data(
    row: list[str], typed: list[int], kinds: list[Kind], headed: bool, missing: tuple[str, ...] = ()
) -> bool:
    cells = [(row[index], kind_of(row[index]), kinds[index]) for index in typed]
    good = sum(found == usual for _, found, usual in cells)
    odd = [text for text, found, usual in cells if found not in (usual, "blank")]
    if any(names_time(text) for text in odd):
        return False
    dated = any(found == usual == "date" for _, found, usual in cells)
    if headed:
        marked = any(text and (found == "blank" or text in missing) for text, found, _ in cells)
        return bool(good) or (marked and set(odd) <= set(missing))
    if "date" in kinds:
        return dated and _filled(row) > min(1, len(row) - 1) and not row[0].endswith(":")
    words = [text for text in odd if not total_word(text)]
    return bool(good) and not words and _filled(row) > min(2, len(row) - 1)


def _header_rows(above: list[list[str]], numbers: list[int], kinds: list[Kind]) -> list[list[str]]:
    """The rows next above the data, up to an empty row or a title."""
    header: list[list[str]] = []
    for index in reversed(range(len(above))):
        row = [tidy(cell) for cell in above[index]]
        alone = _filled(row) == 1 and len(row) > 1
        if not header and alone and row[0] and not names_time(row[0]):
            continue  # The heading of a first section.
        first = next(filter(None, row), "")
        title = first.endswith(":") or (alone and (bool(row[0]) or ":" in first)) or len(row) == 1
        if header and (title or numbers[index] + 1 != numbers[index + 1] or len(header) == 4):
            break
        header.insert(0, row)
    return header


def _likeness_to_names(row: list[str]) -> int:
    known = sum(names_time(name) or plain(name) in VALUE_NAMES for name in row)
    return known - sum(bool(_UNITS.fullmatch(name.lower())) for name in row)


def _above_footnotes(
    cells: list[pa.Array], body: np.ndarray, kinds: list[Kind], notes: list[str]
) -> np.ndarray:
    typed = [index for index, kind in enumerate(kinds) if kind in _TYPED]

    def is_footnote(row: int) -> bool:
        texts = [column[row].as_py() for column in cells]
        first = next(filter(None, texts))
        if _filled(texts) <= 2 and first.endswith(":"):
            return True
        if not typed:
            return _filled(texts) == 1 < len(texts)
        marked = any(texts[index] and kind_of(texts[index]) == "blank" for index in typed)
        return not marked and all(kind_of(texts[index]) in ("text", "blank") for index in typed)

    count = len(list(itertools.takewhile(is_footnote, body[:-_TOP_ROWS:-1])))
    if count:
        notes.append(f"left out {counted(count, 'row')} of notes below the table")
    return body[: len(body) - count]


def _without_cut_row(
    cells: list[pa.Array], widths: Any, body: np.ndarray, skipped: int, notes: list[str]
) -> np.ndarray:
    """The last row is cut if it alone lacks cells, or ends in one far shorter than all above."""
    cut = len(body) > 3 and np.ndim(widths) and widths[body[-1]] < widths[body[:-1]].min()
    *above, last = cells[-1].take(body[-_TOP_ROWS:]).to_pylist()
    wholes = [text.partition(".")[0].replace(",", "") for text in (*above, last)]
    if not cut and len(above) >= 8 and all(text.isdecimal() and len(text) < 19 for text in wholes):
        short = "." not in last and len(wholes[-1]) < min(map(len, wholes[:-1]))
        cut = "." not in last and 0 < 4 * int(wholes[-1]) < min(map(int, wholes[:-1]))
        if short and not cut:
            notes.append(f"the file ends in {last}, shorter than the numbers above; is it cut off?")
    elif not cut and len(above) >= 8 and last and last not in above:
        dated = kind_of(above[-1]) == "date" and len(set(map(len, above))) == 1
        named = kind_of(last) == "text" and sum(text.startswith(last) for text in above) > 1
        cut = len(last) < len(above[-1]) if dated else named
    if cut:
        notes.append(f"left out row {body[-1] + skipped + 1}, the last, which seems to be cut off")
    return body[:-1] if cut else body


def _check_widths(
    widths: np.ndarray, above: np.ndarray, body: np.ndarray, blanks: list[np.ndarray], skipped: int
) -> None:
    """A row that outruns its header has a delimiter inside a cell, which shifts the rest."""
    surplus = int(widths.max() - widths[above].max())
    if surplus and (spills := ~np.logical_and.reduce(blanks[-surplus:])[body]).any():
        raise WaycastError(
            f"row {body[spills.argmax()] + skipped + 1} has more cells than the header; put cells "
            f"that hold the delimiter in quotes, or see {option('delimiter')}"
        )


def _without_repeated_headers(
    cells: list[pa.Array], body: np.ndarray, header: list[list[str]], notes: list[str]
) -> np.ndarray:
    """Files that were joined end to end repeat their header."""
    repeats = np.ones(len(cells[0]), bool)
    for column, name in zip(cells, header[-1], strict=True):
        repeats &= pc.equal(column, name).to_numpy(zero_copy_only=False)
        if not repeats[body[0] :].any():
            return body
    notes.append(f"left out {counted(repeats[body].sum(), 'repeat')} of the header")
    return body[~repeats[body]]
