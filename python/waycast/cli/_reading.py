"""The options of every command that reads a table. Each is a keyword of `waycast.read`."""

import csv
from typing import Annotated, Any, TypeAlias

import typer

from waycast.cli._options import Command, flag, option_group

TableFile: TypeAlias = Annotated[
    str, typer.Argument(help="A CSV, TSV, Excel or Parquet file; - is standard input.")
]

_SERIES_OPTIONS = {
    "time": ("COLUMNS", "The time column; or several, such as year,month."),
    "value": ("COLUMNS", "The columns to forecast."),
    "keys": ("COLUMNS", "The columns that tell series apart; '' for none."),
    "covariates": ("COLUMNS", "Columns that help to explain the values."),
    "freq": ("STEP", "The time step: 10min, h, D, B, W, MS, QS, YS, or a whole number."),
    "aggregate": ("sum|mean|last|count", "How to merge rows that share a step; count for events."),
    "gaps": ("missing|zero", "What a step with no value means."),
    "dash": ("missing|zero", "What a '-' in place of a number means."),
}
_FORMAT_OPTIONS = {
    "sheet": ("NAME", "The workbook's sheet, by name or by number from 1."),
    "encoding": ("NAME", "The text encoding, such as cp949."),
    "delimiter": ("CHARACTER", "The separator of fields; 'tab' for a tab."),
    "skip_rows": ("COUNT", "The number of rows to ignore at the top."),
    "decimal": (".|,", "The decimal mark."),
    "day_first": ("", "Whether 01/02/2024 is 1 February or 2 January."),
    "date_format": ("FORMAT", "Such as %d.%m.%y; or number, excel or unix."),
    "timezone": ("ZONE", "The zone of the time stamps, such as Europe/Copenhagen."),
    "missing": ("MARKS", "More marks of a missing value, such as -999,closed."),
}
_LISTS = ("time", "value", "keys", "covariates", "missing")


def reads_table(command: Command) -> Command:
    """Adds the reading options to a command.

    Those that the user gives arrive in the command's parameter `reading`, as a dict for
    `waycast.read(file, **reading)`.
    """
    return _with_options(command, _SERIES_OPTIONS | _FORMAT_OPTIONS)


def reads_file(command: Command) -> Command:
    """As `reads_table`, for files that are no series: adds only the options of `read_columns`."""
    return _with_options(command, _FORMAT_OPTIONS)


def _with_options(command: Command, options: dict[str, tuple[str, str]]) -> Command:
    declared = {name: _declared(name, *texts) for name, texts in options.items()}
    return option_group("reading", declared, _as_keywords)(command)


def _declared(name: str, metavar: str, description: str) -> tuple[Any, Any]:
    spelling = "--" + name.replace("_", "-")
    kind: Any = list[str] if name in _LISTS else int if name == "skip_rows" else str
    if name == "day_first":
        spelling, kind = "--day-first/--month-first", bool
    panel = "Series in the file" if name in _SERIES_OPTIONS else "Format of the file"
    return kind, flag(description, spelling, metavar=metavar or None, panel=panel)


def _as_keywords(given: dict[str, Any]) -> dict[str, Any]:
    return {name: _split(value) if name in _LISTS else value for name, value in given.items()}


def _split(values: list[str]) -> list[str]:
    """Items are separated by commas; one that holds a comma goes in double quotes."""
    rows = csv.reader([value.replace("\n", " ") for value in values], skipinitialspace=True)
    return [item.strip() for row in rows for item in row if item.strip()]
