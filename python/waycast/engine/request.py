"""What `forecast` and `backtest` both ask for, turned into series, a plan and notes."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from waycast.data.kinds import as_pandas
from waycast.data.options import names
from waycast.data.reading import read_future
from waycast.data.wording import listed
from waycast.engine.covariate_choice import FurtherColumns
from waycast.engine.form import LAYOUT, TableForm, check_columns, column_names, example_of, is_dask
from waycast.engine.options import RunOptions
from waycast.engine.plan import Plan, forecast_names
from waycast.engine.planning import make_plan
from waycast.engine.store import LocalStore, Store
from waycast.errors import WaycastError
from waycast.hierarchy.settings import Reconciliation
from waycast.notes import Note


@dataclass(frozen=True)
class Run:
    store: Store
    plan: Plan
    reconciliation: Reconciliation | None
    notes: tuple[Note, ...]
    form: TableForm
    # Of the user's table, for results of its kind.
    example: Any


def start(table: Any, options: RunOptions, future: Any = None, held_out: int = 0) -> Run:
    """The last `held_out` times are for testing only."""
    columns = (options.id_col, options.time_col, options.target_col)
    check_columns(table, columns)
    form = TableForm(options.aggregate, options.gaps, columns)
    table, hierarchy = form.renamed(table), _in_our_names(options.hierarchy, options.id_col)
    further = FurtherColumns(table, hierarchy)
    chosen = names("covariates", () if options.covariates is None else options.covariates)
    if future is not None and not chosen:
        chosen = further.shared_with(form.renamed(future))
    form = replace(form, categories=further.categories(chosen))
    indicators = {one.column: one.names for one in form.categories}
    covariates = tuple(one for name in chosen for one in indicators.get(name, [name]))
    options = replace(options, covariates=covariates, hierarchy=hierarchy)

    store = _store(form.encoded(table, []), options, held_out)
    panel = store.panel
    plan = make_plan(panel, options, store.structure)
    notes, reconciliation = [*panel.notes, *plan.notes], None
    if store.structure is not None:
        reconciliation, guesses = options.reconciliation(store.structure)
        notes += guesses
    made = {"cutoff", *forecast_names(plan, reconciliation)}
    for name in made & {*columns, *(panel.keys if reconciliation else ())}:
        raise WaycastError(f"two columns would be called {name}; rename the table's")
    remarks = [*(one.note for one in form.categories), *further.unused_notes(chosen, panel.keys)]
    return Run(store, plan, reconciliation, (*notes, *map(Note, remarks)), form, example_of(table))


def future_rows(
    future: Any, form: TableForm, covariates: Sequence[str], keys: Sequence[Any]
) -> tuple[Any, list[Note]]:
    """The user's `future` in the names and indicators of the series' own table."""
    if future is None or not covariates:
        return future, []
    sources, notes = form.sources(covariates), list[str]()
    if isinstance(future, str | os.PathLike):
        future = read_future(future, covariates=sources)
    frame = form.renamed(as_pandas(future.compute() if is_dask(future) else future))
    known = {str(name).lower() for name in (*LAYOUT, *sources, *covariates, *keys)}
    if unused := [name for name in column_names(frame) if str(name).lower() not in known]:
        notes.append(f"columns of the future values that are no covariates: {listed(unused)}")
    return form.encoded(frame, notes), [Note(text) for text in notes]


def _store(table: Any, options: RunOptions, held_out: int) -> Store:
    if is_dask(table):
        from waycast.engine.cluster.store import ClusterStore

        return ClusterStore(table, options, held_out)
    return LocalStore.of(table, options, held_out)


def _in_our_names(hierarchy: Any, id_col: str) -> Any:
    if not isinstance(hierarchy, str):
        return hierarchy
    parts = re.split(r"(\s*[*/()]\s*)", hierarchy.strip())
    return "".join("unique_id" if part == id_col else part for part in parts)
