"""What `forecast` and `backtest` both ask for, turned into series, a plan and notes."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw

from waycast.data.options import names
from waycast.data.reading import read_future
from waycast.data.wording import listed, option
from waycast.engine.form import TableForm
from waycast.engine.options import RunOptions
from waycast.engine.plan import Plan, forecast_names
from waycast.engine.planning import make_plan
from waycast.engine.store import LocalStore, Store
from waycast.errors import WaycastError
from waycast.hierarchy.settings import Reconciliation
from waycast.hierarchy.structure import key_names
from waycast.notes import Note

_LAYOUT = ("unique_id", "ds", "y")
# What the row numbers of a pandas table are called in Arrow, and after a trip through CSV.
_STORED_INDEX = ("__index_level_", "Unnamed: ")


@dataclass(frozen=True)
class Run:
    store: Store
    plan: Plan
    reconciliation: Reconciliation | None
    notes: tuple[Note, ...]
    form: TableForm


def start(table: Any, options: RunOptions, held_out: int = 0) -> Run:
    """The last `held_out` times are for testing only."""
    store: Store
    if is_dask(table):
        from waycast.engine.cluster_store import ClusterStore

        store = ClusterStore(table, options, held_out)
    else:
        store = LocalStore.of(table, options, held_out)
    panel = store.panel
    plan = make_plan(panel, options, store.structure)
    notes, reconciliation = [*panel.notes, *plan.notes], None
    used = [*_LAYOUT, *panel.covariate_names]
    if store.structure is not None:
        reconciliation, guesses = options.reconciliation(store.structure)
        notes += guesses
        used += key_names(store.structure.chains)
        for name in {"cutoff", *forecast_names(plan, reconciliation)} & set(panel.keys):
            raise WaycastError(f"two columns would be called {name}; rename that key")
    numeric = numeric_columns(table)
    if "y" in numeric and (unused := [name for name in numeric if name not in used]):
        text = f"numeric columns that were not used: {listed(unused)}"
        notes.append(Note(f"{text}; {option('covariates')} makes them covariates"))
    return Run(
        store, plan, reconciliation, tuple(notes), TableForm(options.aggregate, options.gaps)
    )


def is_dask(table: Any) -> bool:
    module = sys.modules.get("dask.dataframe")
    return module is not None and isinstance(table, module.DataFrame)


def numeric_columns(table: Any) -> list[str]:
    try:
        frame = table._meta if is_dask(table) else table
        schema = nw.from_native(frame).collect_schema()
    except (TypeError, ValueError):
        return []
    numeric = [
        str(name) for name, kind in schema.items() if kind.is_numeric() or kind == nw.Boolean
    ]
    return [name for name in numeric if not name.startswith(_STORED_INDEX)]


def chosen_covariates(
    covariates: Sequence[str] | str | None, table: Any, future: Any, hierarchy: Any
) -> tuple[str, ...]:
    """Those named; else the numeric columns that `future` shares with the table."""
    named = names("covariates", () if covariates is None else covariates)
    if named or future is None:
        return named
    keys = [key.strip(" ()") for key in str(hierarchy or "").replace("*", "/").split("/")]
    numeric = [name for name in numeric_columns(table) if name not in (*_LAYOUT, *keys)]
    if isinstance(future, str | os.PathLike):
        offered = _readable(future, numeric)
    else:
        offered = numeric_columns(future)
    if shared := tuple(name for name in numeric if name in offered):
        return shared
    raise WaycastError(
        "future must be a table that shares numeric columns with the series' table, beside "
        "unique_id, ds and y; add the covariates to both, or leave future out"
    )


def _readable(path: str | os.PathLike[str], columns: list[str]) -> list[str]:
    found, failure = [], None
    for name in columns:
        try:
            read_future(path, covariates=[name])
        except WaycastError as error:
            failure = error
        else:
            found.append(name)
    if failure and not found:
        raise failure
    return found
