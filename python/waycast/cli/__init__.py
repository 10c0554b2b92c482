"""The `waycast` command. Each file here with a `command` function is one of its verbs."""

import io
import sys
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import typer

from waycast._version import __version__
from waycast.cli._output import tell
from waycast.errors import WaycastError


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"waycast {__version__}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Forecast transport and logistics series.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
    )
    app.callback()(_common_options)
    for module in iter_modules(__path__):
        if not module.name.startswith("_"):
            verb = import_module(f"{__name__}.{module.name}").command
            app.command(module.name.replace("_", "-"))(verb)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe gets UTF-8 whatever the locale; a terminal gets what it can show.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        build_app()(prog_name="waycast")
    except WaycastError as error:
        tell(f"waycast: {error}")
        sys.exit(2)
