"""Hierarchies for those who make their own base forecasts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtri

from waycast import _checks
from waycast._checks import Floats
from waycast.data.kinds import as_pandas, like_input, with_notes
from waycast.data.panel import as_panel
from waycast.errors import WaycastError
from waycast.hierarchy.layout import with_aggregates
from waycast.hierarchy.placing import Nodes, RowPlaces
from waycast.hierarchy.reconciler import Base, Reconciler
from waycast.hierarchy.settings import (
    NEED_RESIDUALS,
    UNRECONCILED,
    WINDOW,
    Reconciliation,
    make_reconciliation,
)
from waycast.models.core.forecast import interval_probabilities
from waycast.notes import Note

_INTERVAL_END = re.compile(r"(.+)-(lo|hi)-(\d+(?:\.\d+)?)")


def aggregate(table: Any, hierarchy: str) -> Any:
    """Every series of a hierarchy, from its leaves.

    Parameters
    ----------
    table : table
        The leaves: `unique_id`, `ds`, `y` and the keys.
    hierarchy : str
        Such as "state/region * purpose".

    Returns
    -------
    table
        A long table, with null keys where summed over. The total comes first and the leaves last.
        `waycast.data.notes_of` gives its notes.

    Examples
    --------
    >>> from waycast.hierarchy import aggregate
    >>> import pandas as pd
    >>> ports = pd.DataFrame({"unique_id": list("AABB"), "ds": [1, 2] * 2, "y": [1, 2, 5, 7]})
    >>> aggregate(ports, "unique_id")["y"].tolist()
    [6.0, 9.0, 1.0, 2.0, 5.0, 7.0]
    """
    panel, _ = with_aggregates(as_panel(table), hierarchy)
    series = np.repeat(np.arange(len(panel)), panel.lengths)
    stamps = panel.stamps(series, np.arange(len(series)) - panel.offsets[series])
    frame = pd.DataFrame({"unique_id": panel.ids[series], "ds": stamps, "y": panel.values})
    frame = frame.join(panel.keys.iloc[series].reset_index(drop=True))
    return with_notes(like_input(frame, table), [str(note) for note in panel.notes])


def summing_matrix(table: Any, hierarchy: str) -> sparse.csr_array:
    """The matrix that turns the leaves of a hierarchy into all its series.

    Parameters
    ----------
    table, hierarchy
        As in `aggregate`.

    Returns
    -------
    scipy.sparse.csr_array
        A row for each series of `aggregate`, in its order, and a column for each leaf.

    Examples
    --------
    >>> from waycast.hierarchy import summing_matrix
    >>> import pandas as pd
    >>> ports = pd.DataFrame({"unique_id": list("AABB"), "ds": [1, 2] * 2, "y": [1, 2, 5, 7]})
    >>> summing_matrix(ports, "unique_id").toarray().astype(int).tolist()
    [[1, 1], [1, 0], [0, 1]]
    """
    return with_aggregates(as_panel(table), hierarchy)[1].summing


@dataclass(frozen=True, eq=False, repr=False)
class Reconciled:
    """Forecasts that add up.

    Attributes
    ----------
    table : table
        The rows that were passed, in their order.
    notes : list of Note
        Each guess, repair and fallback.

    Examples
    --------
    >>> import pandas as pd, waycast as wc
    >>> base = pd.DataFrame({"port": [None, "A", "B"], "ds": 1, "Mine": [9.0, 2.0, 4.0]})
    >>> wc.reconcile(base, "port", "bottom_up").table["Mine"].tolist()
    [6.0, 2.0, 4.0]
    """

    table: Any
    notes: list[Note]
    _settings: Reconciliation
    _cells: RowPlaces
    # The columns that have intervals, each with its model's reconciler and its method.
    _uncertain: dict[str, tuple[Reconciler, str]]

    def sample(self, n: int, seed: int = 0, model: str | None = None) -> Floats:
        """Possible futures that add up. They are normal, and need base intervals.

        Parameters
        ----------
        n : int
            The number of paths.
        seed : int
            The same seed gives the same numbers.
        model : str, optional
            A forecast column, where there are several.

        Returns
        -------
        ndarray
            Of shape `(n, series, steps)`, with series in order of first appearance in the table.

        Examples
        --------
        >>> import pandas as pd, waycast as wc
        >>> base = pd.DataFrame({"port": [None, "A", "B"], "ds": 1, "Mine": [9.0, 2.0, 4.0]})
        >>> base["Mine-lo-95"], base["Mine-hi-95"] = base["Mine"] - 1, base["Mine"] + 1
        >>> wc.reconcile(base, "port", "ols").sample(100).shape
        (100, 3, 1)
        """
        if not self._uncertain:
            raise WaycastError("paths need base intervals; add columns like ETS-lo-95, ETS-hi-95")
        reconciler, method = self._uncertain[only_or_named(model, list(self._uncertain))]
        paths = reconciler.sample(method, _checks.whole("n", n), _checks.seed(seed), None)
        return paths[:, pd.unique(self._cells.nodes)]

    def __repr__(self) -> str:
        methods = ", ".join(self._settings.methods)
        return f"<Reconciled: {len(self._settings.structure)} series by {methods}>"


def reconcile(
    base: Any,
    hierarchy: str,
    method: str | Sequence[str] = "mint_shrink",
    *,
    history: Any = None,
    nonnegative: bool = False,
    middle: str | None = None,
    proportions: str | None = None,
) -> Reconciled:
    """Make base forecasts from any source add up.

    Parameters
    ----------
    base : table
        `ds`, the hierarchy's keys (null or "Total" where summed over), and a numeric column a
        model, with any `<Model>-lo-95` and `<Model>-hi-95`. Aggregates may be left out.
    hierarchy : str
        Such as "state/region * purpose".
    method : str or sequence of str
        As `reconcile` of `forecast`.
    history : table, optional
        The past: `ds`, `y`, the keys or `unique_id`, and each model's one-step fitted values under
        its name. `wls_variance`, `mint_shrink` and historical proportions need it.
    nonnegative, middle, proportions
        As in `forecast`.

    Returns
    -------
    Reconciled

    Examples
    --------
    >>> import pandas as pd
    >>> from waycast import reconcile
    >>> base = pd.DataFrame({"port": [None, "A", "B"], "ds": 1, "Mine": [9.0, 2.0, 4.0]})
    >>> reconcile(base, "port", "ols").table["Mine"].tolist()
    [8.0, 3.0, 5.0]
    """
    frame = as_pandas(base)
    nodes = Nodes(frame, hierarchy)
    settings, notes = make_reconciliation(nodes.structure, method, nonnegative, middle, proportions)
    # The user's intervals may allow for drift already, so they are carried through as they are.
    settings = replace(settings, drift=False)
    cells = nodes.cells("base", frame)
    past = None if history is None else as_pandas(history)
    past_cells = None if past is None else nodes.cells("history", past)
    if past_cells is not None:
        past_cells.require_before(cells)
    result, uncertain = frame.copy(), {}
    for model, levels in _models(frame, nodes.names).items():
        ends = [f"-lo-{level}" for level in levels[::-1]] + [f"-hi-{level}" for level in levels]
        probabilities = sorted(p for level in levels for p in interval_probabilities(float(level)))
        values = np.array([cells.matrix(frame, model + end) for end in ["", *ends]])
        nodes.require_leaves(model, values[0])
        spreads = np.full(values.shape[1:], np.nan)
        if levels:
            spreads = np.abs(values[-1] - values[1]) / (2 * ndtri(probabilities[-1]))
        residuals, observed = _past(settings, model, past, past_cells)
        if levels and not residuals.size:
            text = "without fitted values in history, the leaves' errors are taken as independent"
            notes.append(Note(text, model=model))
        reconciler = Reconciler(settings, Base(values, spreads, residuals, observed))
        for name in settings.methods:
            column = settings.column(model, name)
            for end, block in zip(["", *ends], reconciler.values(name, probabilities), strict=True):
                result[column + end] = block[cells.nodes, cells.times]
            if levels and name != UNRECONCILED:
                uncertain[column] = (reconciler, name)
    return Reconciled(like_input(result, base), notes, settings, cells, uncertain)


def only_or_named(model: str | None, names: list[str]) -> str:
    return names[0] if model is None and len(names) == 1 else _checks.choice("model", model, names)


def _models(frame: pd.DataFrame, keys: list[str]) -> dict[str, list[str]]:
    """Each model's column, with the levels of its intervals as they are spelt, narrowest first."""
    numeric = frame.select_dtypes("number").columns
    names = [name for name in numeric if name not in ("unique_id", "ds", "y", "cutoff", *keys)]
    if not all(isinstance(name, str) for name in names):
        raise WaycastError("the columns of base need names that are text")
    ends = [match for name in names if (match := _INTERVAL_END.fullmatch(name))]
    models: dict[str, list[str]] = {name: [] for name in names if not _INTERVAL_END.fullmatch(name)}
    for model, side, level in (match.groups() for match in ends):
        _checks.level(float(level))
        for needed in (model, f"{model}-lo-{level}", f"{model}-hi-{level}"):
            if needed not in names:
                raise WaycastError(f"base has {model}-{side}-{level}, but no column {needed}")
        if side == "lo":
            models[model] = sorted([*models[model], level], key=float)
    if not models:
        raise WaycastError("base has no numeric column of forecasts beside ds and the keys")
    return models


def _past(
    settings: Reconciliation, model: str, past: pd.DataFrame | None, cells: RowPlaces | None
) -> tuple[Floats, Floats]:
    """The residuals of the nodes, and the values of the leaves."""
    residuals = observed = np.empty((len(settings.structure), 0))
    if past is not None and cells is not None:
        observed = cells.matrix(past, "y")
        if model in past:
            residuals = (observed - cells.matrix(past, model))[:, -WINDOW:]
    elif settings.proportions != "forecast":
        raise WaycastError(f"{settings.proportions} needs the past values; pass history")
    for method in set(settings.methods) & set(NEED_RESIDUALS):
        if not np.isfinite(residuals).any():
            raise WaycastError(
                f"{method} needs residuals: pass history with y and the fitted values of {model}, "
                "or use ols or wls_structural"
            )
    return residuals, observed[-settings.structure.leaves :, -WINDOW:]
