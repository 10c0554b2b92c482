"""Recognises a header that holds times, so that each row is a series or a stretch of one."""

from dataclasses import dataclass, replace

from waycast.data.cells import Column, Table, kind_of
from waycast.data.detect.headers import are_times
from waycast.data.detect.parts import numbered, part_of_year, times_of_day
from waycast.data.detect.time_columns import RowTimes, are_long_periods, is_whole_days
from waycast.data.time.spellings import parse_day, start_of_span
from waycast.data.vocabulary import total_word


@dataclass(frozen=True)
class Across:
    """For each column of values, the time and the measure that its header names."""

    columns: list[Column]
    times: list[str]
    measures: list[str]
    # The file's own sums over all its times, by measure.
    totals: dict[str, Column]
    # A cell of each header row that is neither a time nor a measure.
    remarks: list[str]


def times_across(table: Table, free: list[Column], row_times: RowTimes | None) -> Across | None:
    """With `row_times`, the header can only refine them: months of a year, or hours of a day."""
    allowed = set(free)
    numeric = [
        index
        for index, column in enumerate(table.columns)
        if column in allowed and (column.kind in ("number", "blank") or _is_flagged(column))
    ]
    by_year = row_times is not None and _are_years(row_times)
    if row_times and not by_year and not _are_days(row_times):
        return None
    if row_times or len(table.header) > 1:
        of_year = by_year or not row_times
        table = replace(table, header=_with_parts_spelt(table.header, numeric, of_year))
    timed: dict[int, list[int]] = {}
    for level, row in enumerate(table.header):
        wanted = {"clock"} if row_times and not by_year else {"part"} if by_year else {"date"}
        wanted |= {"part", "clock"} if timed else set()
        found = [index for index in numeric if kind_of(row[index]) in wanted]
        numbers = [index for index in numeric if kind_of(row[index]) == "number"]
        texts = [row[index] for index in numbers]
        if by_year or timed:
            found += numbers if _are_months_or_quarters(texts) else []
        elif not row_times and (found or are_times(texts) or _is_one_year(texts, table, level)):
            found += numbers
        if len(found) >= 2 and _are_most(found, numeric):
            timed[level] = found
    varying = {
        level: found for level, found in timed.items() if len(_texts(table, level, found)) > 1
    }
    if not varying:
        return None
    # A date that heads every column is the table's own date, unless it is the months' year.
    if not any(
        kind_of(table.header[level][found[0]]) == "date" for level, found in varying.items()
    ):
        varying = timed
    indices = sorted(set.intersection(*map(set, varying.values())))
    times = [" ".join(start_of_span(table.header[level][i]) for level in varying) for i in indices]
    rest = [row for level, row in enumerate(table.header) if level not in timed]
    remarks: list[str] = []
    for row in rest[::-1]:
        # Like a key, a row names measures only if it tells apart two columns of one time.
        others = [other for other in rest if other is not row]
        cells = [row[index] for index in indices]
        if len(set(cells)) > 1 and _told_apart(times, others, indices) == _told_apart(
            times, rest, indices
        ):
            rest, remarks = others, [*remarks, next(filter(None, cells))]
    timed_columns = set(indices)
    totals = [
        index
        for index in numeric
        if index not in timed_columns and any(total_word(table.header[i][index]) for i in timed)
    ]
    summed = [_measure(rest, index) for index in totals]
    return Across(
        [table.columns[index] for index in indices],
        times,
        [_measure(rest, index) for index in indices],
        {m: table.columns[i] for m, i in zip(summed, totals, strict=True) if summed.count(m) == 1},
        remarks,
    )


def _is_flagged(column: Column) -> bool:
    """Whether a time heads figures that all carry a mark, as those of the latest year may."""
    if column.kind not in ("text", "date") or kind_of(column.name) not in ("number", "date"):
        return False
    return all(any(map(str.isdigit, text)) for text in column.sample)


def _with_parts_spelt(
    header: list[list[str]], numeric: list[int], of_year: bool
) -> list[list[str]]:
    """Headings such as M01 or 7h, as months and times of day are usually written."""
    if any(kind_of(row[index]) in ("clock", "part") for row in header for index in numeric):
        return header
    for level, row in enumerate(header):
        labels = list(dict.fromkeys(row[index] for index in numeric))
        labels = [label for label in labels if any(map(str.isdigit, label)) or numbered(label)]
        spelt = None if of_year else times_of_day(labels, "")
        if of_year and (part := part_of_year(labels, "")) in ("month", "quarter"):
            layout = "{}월" if part == "month" else "Q{}"
            spelt = {label: layout.format(n[1]) for label in labels if (n := numbered(label))}
        if spelt:
            return [*header[:level], [spelt.get(cell, cell) for cell in row], *header[level + 1 :]]
    return header


def _measure(rows: list[list[str]], index: int) -> str:
    return "/".join(dict.fromkeys(row[index] for row in rows if row[index]))


def _told_apart(times: list[str], rows: list[list[str]], indices: list[int]) -> int:
    return len({(time, _measure(rows, i)) for time, i in zip(times, indices, strict=True)})


def _texts(table: Table, level: int, indices: list[int]) -> set[str]:
    return {table.header[level][index] for index in indices}


def _are_most(found: list[int], numeric: list[int]) -> bool:
    """Numbers to the left of the first time are codes, and do not count."""
    return len(found) >= sum(index >= min(found) for index in numeric) / 2


def _are_days(times: RowTimes) -> bool:
    joined = Column("", times.cells)
    return is_whole_days(joined) and not are_long_periods(joined)


def _are_years(times: RowTimes) -> bool:
    days = [parse_day(text) for text in times.columns[0].sample]
    return len(times.columns) == 1 and any(day and day.size == "year" for day in days)


def _are_months_or_quarters(texts: list[str]) -> bool:
    numbers = {text.lstrip("0") for text in texts}
    return any(numbers == set(map(str, range(1, count + 1))) for count in (4, 12))


def _is_one_year(texts: list[str], table: Table, level: int) -> bool:
    return len(set(texts)) == 1 and len(texts[0]) == 4 and level + 1 < len(table.header)
