"""What the forecast and backtest commands share: their options, and where results go."""

import os
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, TypeAlias

import waycast as wc
from waycast.cli._options import Options, flag, option_group
from waycast.cli._output import show_table, tell
from waycast.errors import WaycastError
from waycast.models.registry import COMMANDS

_HIERARCHY = "Hierarchies"
_MODELS = ", ".join("auto (the default)" if name == "auto" else name for name in COMMANDS)
_PANEL_OPTIONS = ("freq", "covariates", "gaps", "aggregate")


Horizon: TypeAlias = Annotated[int, flag("The steps to forecast.", "--horizon", "-H")]
Output: TypeAlias = Annotated[
    str | None, flag("Write a .csv, .xlsx or .parquet file.", "--output", "-o", metavar="PATH")
]
Report: TypeAlias = Annotated[str | None, flag("Write an HTML report.", metavar="PATH")]
AllNotes: TypeAlias = Annotated[bool, flag("List every note.", "--all-notes")]
Scheduler: TypeAlias = Annotated[
    str | None, flag("Run on this Dask cluster, from Parquet to Parquet.", metavar="ADDRESS")
]

# The keywords that both workflows take, with each one's type and option.
_WORKFLOW_OPTIONS: Options = {
    "models": (str, flag(f"Any of {_MODELS}.", metavar="NAMES")),
    "level": (str, flag("The intervals' levels; by default 80,95.", metavar="PERCENTS")),
    "season_length": (int, flag("The steps in a season; by default inferred.")),
    "threads": (int, flag("By default all cores.")),
    "seed": (int, flag("For models that draw random numbers.")),
    "hierarchy": (
        str,
        flag("Add up by keys: 'state/region * purpose'.", metavar="KEYS", panel=_HIERARCHY),
    ),
    "reconcile": (
        str,
        flag(
            "Any of mint_shrink (the default), bottom_up, top_down, middle_out, ols, "
            "wls_structural, wls_variance, base.",
            metavar="METHODS",
            panel=_HIERARCHY,
        ),
    ),
    "nonnegative": (
        bool,
        flag("Keep results at or above 0.", "--nonnegative", panel=_HIERARCHY),
    ),
    "middle": (str, flag("Where middle_out starts.", metavar="LEVEL", panel=_HIERARCHY)),
    "proportions": (str, flag("How top_down splits.", metavar="NAME", panel=_HIERARCHY)),
}


def items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _workflow_keywords(given: dict[str, Any]) -> dict[str, Any]:
    keywords = dict(given)
    for name in {"models", "reconcile"} & set(given):
        keywords[name] = items(given[name].lower())
    if "level" in given:
        try:
            keywords["level"] = [float(item.removesuffix("%")) for item in items(given["level"])]
        except ValueError:
            raise WaycastError(
                f"--level takes percentages such as 80,95, not {given['level']!r}"
            ) from None
    return keywords


# Adds those options to a command; the ones given arrive in its parameter `settings`.
runs_workflow = option_group("settings", _WORKFLOW_OPTIONS, _workflow_keywords)


def panel_keywords(reading: dict[str, Any]) -> dict[str, Any]:
    """The reading options that a workflow must know too."""
    return {name: reading[name] for name in _PANEL_OPTIONS if name in reading}


def check_destinations(
    tables: Sequence[str | None], others: Sequence[str | None], inputs: Sequence[str | None]
) -> None:
    """Refuses, before any work is done, a path that cannot or must not be written."""
    from waycast.data.io.writing import check_destination, refuse_overwrite

    paths = [path for path in (*tables, *others) if path is not None]
    for path in paths:
        (check_destination if path in tables else refuse_overwrite)(path, inputs)
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise WaycastError("two results would be written to one file; give each its own path")


def refuse(options: Iterable[str], reason: str) -> None:
    if flags := [f"--{name.replace('_', '-')}" for name in options]:
        raise WaycastError(f"{', '.join(flags)} cannot be used {reason}")


def on_cluster(
    workflow: str,
    file: str,
    target: str | None,
    address: str,
    reading: dict[str, Any],
    **keywords: Any,
) -> Any:
    from waycast.workflows.distributed import run_on_cluster

    unsupported = [name for name in reading if name not in _PANEL_OPTIONS]
    refuse(unsupported, "with --scheduler, which reads the columns unique_id, ds and y as they are")
    result = run_on_cluster(workflow, file, target, address, **keywords, **reading)
    if target is not None:
        tell(f"wrote {target}")
    return result


def deliver(table: Any, path: str | None) -> None:
    from waycast.data.io.writing import write_table

    if path is None:
        show_table(table)
    else:
        write_table(table, path)
        tell(f"wrote {path}")


def write_report(path: str, file: str | None, forecast: Any, backtest: Any) -> None:
    source = "" if file is None or file == "-" else f" of {os.path.basename(file)}"
    title = ("Forecast" if forecast else "Backtest") + source
    wc.write_report(path, forecast, backtest, title=title)
    tell(f"wrote {path}")
