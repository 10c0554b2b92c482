"""Adds a group of options to a command, so that commands can share them."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import typer

Command: TypeAlias = Callable[..., None]
# Each option's type and its typer.Option, by its Python name.
Options: TypeAlias = dict[str, tuple[Any, Any]]


def flag(description: str, *flags: str, metavar: str | None = None, panel: str = "") -> Any:
    return typer.Option(
        *flags, help=description, metavar=metavar, rich_help_panel=panel or None, show_default=False
    )


def option_group(
    name: str, options: Options, convert: Callable[[dict[str, Any]], dict[str, Any]]
) -> Callable[[Command], Command]:
    """The options that the user gives arrive, through `convert`, as the dict parameter `name`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            values = {key: arguments.pop(key) for key in options}
            given = {key: value for key, value in values.items() if value is not None}
            command(**arguments, **{name: convert(given)})

        own = inspect.signature(command).parameters
        parameters = [parameter for key, parameter in own.items() if key != name]
        parameters += [
            inspect.Parameter(
                key,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, declared],
            )
            for key, (kind, declared) in options.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
