"""`waycast forecast`."""

from typing import Annotated

import typer

import waycast as wc
from waycast.cli._output import show_notes, show_table


def command(
    file: Annotated[str, typer.Argument(help="A table of series.")],
    horizon: Annotated[int, typer.Option("--horizon", "-H", help="Steps to forecast.")],
    models: Annotated[str, typer.Option(help="Model names, separated by commas.")] = "auto",
) -> None:
    """Forecast every series of a file."""
    result = wc.forecast(wc.read(file), horizon, models.split(","))
    show_notes(result.notes)
    show_table(result.table)
