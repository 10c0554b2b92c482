"""Reads a sheet of a workbook as columns of text."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

import pyarrow as pa

from waycast.data import limits
from waycast.data.cells import kind_of
from waycast.data.detect.numbers import decimal_mark
from waycast.data.options import Options
from waycast.data.wording import Unclear, listed, option, quoted
from waycast.errors import WaycastError

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
# Cells below 0, or from 1 to 100.
_SMALL_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,8})"(?: s="\d+")?(?: t="n")?>(?:<f>[^<]*</f>)?'
    rb"<v>(-\d\d?(?:\.\d+)?(?:[eE]-\d+)?|[1-9]\d?(?:\.\d+)?)</v>"
)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,8})"[^>]*(?<!/)>')


def split_workbook(
    content: bytes, options: Options, notes: list[str]
) -> tuple[list[pa.Array], str | None]:
    """The columns of the chosen sheet, and the decimal mark if any of its numbers has one."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_size(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _chosen_sheet(book, options.sheet, notes)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (WaycastError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Damage can cause a Rust panic, which is no Exception.
        cause = error if isinstance(error, CalamineError | zipfile.BadZipFile) else "it is damaged"
        raise WaycastError(
            f"cannot open the file as a workbook ({cause}); save it again as .xlsx or CSV, "
            "without a password"
        ) from None
    if content.startswith(b"PK") and any(type(cell) is time for row in rows for cell in row):
        _restore_durations(rows, content)
    mark = None
    if any(type(cell) is float and cell % 1 for row in rows for cell in row):
        # True numbers are written with the mark of any that were typed as text.
        typed = {cell.strip() for row in rows for cell in row if type(cell) is str}
        mark = options.decimal or decimal_mark(pa.array(typed, pa.string())) or "."
    columns = zip(*rows, strict=True)
    return [pa.array([_text(cell, mark) for cell in cells], "string") for cells in columns], mark


def _restore_durations(rows: list[list[Any]], content: bytes) -> None:
    """A duration shown as h:mm arrives wrapped onto the clock, if negative or over a day long."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = [name for name in archive.namelist() if _SHEET.fullmatch(name)]
        found = [cell for name in sheets for cell in _SMALL_CELL.findall(archive.read(name))]
    timed = {index for row in rows for index, cell in enumerate(row) if type(cell) is time}
    for letters, number, text in found:
        row, column = int(number) - 1, _area([(letters, b"1")]) - 1
        if column in timed and row < len(rows):
            cell, duration = rows[row][column], timedelta(days=float(text))
            if isinstance(cell, time) or (isinstance(cell, datetime) and cell.year < 1905):
                seconds = 3600 * cell.hour + 60 * cell.minute + cell.second
                if abs(duration.seconds - seconds) <= 1:  # Else it is another sheet's cell.
                    rows[row][column] = duration


def _check_size(content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far cell could fill memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_FILE_BYTES:
            raise WaycastError(f"the workbook unpacks to over {limits.MAX_FILE_BYTES:,} bytes")
        for name in archive.namelist():
            if _SHEET.fullmatch(name):
                with archive.open(name) as part:
                    start = part.read(4096)
                    stated = _DIMENSION.findall(start)
                    if not stated or not 1 < _area(stated) <= limits.MAX_SHEET_CELLS:
                        _refuse_area(_area(_FILLED_CELL.findall(start + part.read())))


def _area(references: list[tuple[bytes, bytes]]) -> int:
    letters = max((column for column, _ in references), key=lambda c: (len(c), c), default=b"A")
    width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    return width * max((int(row) for _, row in references), default=1)


def _refuse_area(cells: int) -> None:
    if cells > limits.MAX_SHEET_CELLS:
        raise WaycastError(
            f"a sheet spans {cells:,} cells, past the limit of {limits.MAX_SHEET_CELLS:,}; "
            "delete any stray cell far from the table, or save the table as CSV"
        )


def _chosen_sheet(book: Any, wanted: str | int | None, notes: list[str]) -> str:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    names: list[str] = book.sheet_names
    if wanted is not None:
        by_name = {str(number): name for number, name in enumerate(names, 1)}
        if isinstance(wanted, str):
            by_name |= {name.casefold(): name for name in names}
        if (name := by_name.get(str(wanted).casefold())) is None:
            raise WaycastError(f"there is no sheet {quoted(wanted)}, only {listed(names, 20)}")
        return name
    shown = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ] or names
    if len(shown) > 1:
        sizes = {name: _count_numbers(book.get_sheet_by_name(name)) for name in shown}
        most = max(sizes.values())
        shown = [name for name in shown if sizes[name] >= min(most, 12, max(4, most / 4))]
    if len(shown) > 1:
        by_size = sorted(shown, key=lambda name: -sizes[name])
        raise Unclear(
            f"the sheets {listed(shown)} hold tables",
            f"choose with {option('sheet')}",
            [{"sheet": name} for name in by_size],
        )
    if len(names) > 1:
        notes.append(f"the sheet {quoted(shown[0])} was read; {option('sheet')} chooses another")
    return shown[0]


def _count_numbers(sheet: Any) -> int:
    rows = sheet.to_python(nrows=200)
    return sum(kind_of(_text(cell, ".").strip()) == "number" for row in rows for cell in row[:50])


def _text(cell: Any, mark: str | None) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text.replace(".", ",") if mark == "," else text
    if isinstance(cell, datetime):
        # Serials that were added up down a column drift by a few milliseconds.
        rounded = (min(cell, datetime(9999, 12, 31)) + timedelta(seconds=0.5)).replace(
            microsecond=0
        )
        return str(rounded if abs(rounded - cell) < timedelta(seconds=0.01) else cell)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        sign = "-" if cell < timedelta(0) else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
