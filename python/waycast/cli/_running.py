"""What the forecast and backtest commands share: their options, and where results go."""

import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Annotated, Any, TypeAlias

import waycast as wc
from waycast._progress import listening
from waycast.cli._options import Options, flag, option_group
from waycast.cli._output import show_notes, show_table, tell
from waycast.errors import WaycastError
from waycast.models.registry import COMMANDS
from waycast.notes import Note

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
    "median": (bool, flag("Add each model's median beside its mean.", "--median")),
    "bounds": (str, flag("Keep forecasts inside limits: 0,100 or 0, or ,100.", metavar="LOW,HIGH")),
    "season_length": (
        str,
        flag("The steps in a season, or in several: 7,365. By default inferred.", metavar="STEPS"),
    ),
    "holidays": (
        list[str],
        flag("Countries or regions, such as KR or ES-MD; none; by default auto.", metavar="CODES"),
    ),
    "events": (str, flag("Special days: name, start, end, and maybe unique_id.", metavar="PATH")),
    "robust": (bool, flag("Whether auto sets wild values aside.", "--robust/--no-robust")),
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
    if "holidays" in given:
        keywords["holidays"] = ",".join(given["holidays"])
    for name in _NUMBER_LISTS.keys() & given.keys():
        parse, wanted = _NUMBER_LISTS[name]
        try:
            keywords[name] = parse(given[name])
        except ValueError:
            flag_name = name.replace("_", "-")
            raise WaycastError(f"--{flag_name} takes {wanted}, not {given[name]!r}") from None
    return keywords


def _levels(text: str) -> list[float]:
    return [float(item.removesuffix("%")) for item in items(text)]


def _seasons(text: str) -> int | list[int]:
    return [int(item) for item in items(text)] if "," in text else int(text)


def _bounds(text: str) -> list[float | None]:
    lower, upper = (end.strip().lower() for end in text.split(","))
    return [None if end in ("", "none") else float(end) for end in (lower, upper)]


_NUMBER_LISTS: dict[str, tuple[Callable[[str], Any], str]] = {
    "level": (_levels, "percentages such as 80,95"),
    "season_length": (_seasons, "whole numbers such as 12 or 7,365"),
    "bounds": (_bounds, "two limits such as 0,100, of which one may be left empty"),
}

# Adds those options to a command; the ones given arrive in its parameter `settings`.
runs_workflow = option_group("settings", _WORKFLOW_OPTIONS, _workflow_keywords)


def run_aloud(work: Callable[[], Any], every_note: bool) -> Any:
    """The result of a workflow. Its notes are shown as soon as they are known."""
    told: set[Note] = set()

    def show_new(notes: Sequence[Note]) -> None:
        show_notes([note for note in notes if note not in told], every_note)
        told.update(notes)

    with listening(show_new):
        result = work()
    show_new(result.notes)
    return result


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


def check_room(path: str | None, table: Any, rows_a_series: int) -> None:
    """Refuses, before any fitting, a result that would be too long for a sheet."""
    from waycast.data.io import writing

    if path is not None:
        writing.check_room(path, table["unique_id"].nunique() * rows_a_series)


def refuse(options: Iterable[str], reason: str) -> None:
    if flags := [f"--{name.replace('_', '-')}" for name in options]:
        raise WaycastError(f"{', '.join(flags)} cannot be used {reason}")


def on_cluster(
    workflow: str,
    file: str,
    target: str | None,
    address: str,
    reading: dict[str, Any],
    every_note: bool,
    **keywords: Any,
) -> Any:
    from waycast.workflows.distributed import run_on_cluster

    unsupported = [name for name in reading if name not in _PANEL_OPTIONS]
    refuse(unsupported, "with --scheduler, which reads the columns unique_id, ds and y as they are")
    work = partial(run_on_cluster, workflow, file, target, address, **keywords, **reading)
    result = run_aloud(work, every_note)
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
