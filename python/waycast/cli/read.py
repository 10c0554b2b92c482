"""`waycast read`."""

from typing import Annotated, Any

import waycast as wc
from waycast.cli import _running as run
from waycast.cli._options import flag
from waycast.cli._output import aligned, printable
from waycast.cli._reading import TableFile, reads_table

_SHOWN_SERIES, _SHOWN_VALUES = 20, 3


@reads_table
def command(
    file: TableFile,
    reading: dict[str, Any],
    output: Annotated[
        str | None,
        flag("Write the clean table as .csv, .xlsx or .parquet.", "--output", "-o", metavar="PATH"),
    ] = None,
    all_series: Annotated[bool, flag("List every series.", "--all-series")] = False,
) -> None:
    """Show what is understood of a file, without forecasting it."""
    from waycast.data import notes_of
    from waycast.data.wording import TIME_STEP

    run.check_destinations([output], [], [file])
    table = wc.read(file, **reading)
    series = table.groupby("unique_id", sort=False, observed=True)
    step = next(note for note in notes_of(table) if note.startswith(TIME_STEP))
    print(
        f"{series.ngroups:,} series, {table['y'].count():,} values, "
        f"from {_time(table['ds'].min())} to {_time(table['ds'].max())}, "
        f"in steps of{step.removeprefix(TIME_STEP)}\n"
    )
    shown = series.ngroups if all_series else _SHOWN_SERIES
    print(aligned(_summary(table[series.ngroup() < shown])))
    if series.ngroups > shown:
        print(f"and {series.ngroups - shown:,} more; --all-series lists them")
    print()
    for note in notes_of(table):
        print(printable(f"note: {note}"))
    if output is not None:
        run.deliver(table, output)


def _summary(table: Any) -> Any:
    series = table.groupby("unique_id", sort=False, observed=True)
    summary = series.agg(start=("ds", "min"), end=("ds", "max"), steps=("ds", "size"))
    summary["missing"] = summary["steps"] - series["y"].count()
    summary["first values"] = series["y"].agg(
        lambda y: ", ".join(f"{value:.10g}" for value in y.dropna()[:_SHOWN_VALUES])
    )
    return summary.rename_axis("series").reset_index()


def _time(timestamp: object) -> str:
    return str(timestamp).removesuffix(" 00:00:00")
