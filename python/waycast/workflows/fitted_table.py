"""The fits of a whole table of series, to forecast from again without refitting."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any, Literal

from waycast import _checks
from waycast._parallel import run_batch, thread_count
from waycast.data.panel import Panel
from waycast.data.time.axis import TimeAxis
from waycast.data.time.grid import TimeGrid
from waycast.engine.fitting import Fits
from waycast.engine.form import TableForm
from waycast.engine.newer_rows import advance_fit, extend_panel
from waycast.engine.plan import Plan
from waycast.engine.planning import checked_levels
from waycast.errors import WaycastError
from waycast.hierarchy.settings import Reconciliation
from waycast.models.core.fit import Fit
from waycast.models.core.model import Model
from waycast.notes import Note
from waycast.saving import opens, save
from waycast.streaming import Fleet
from waycast.workflows.forecast import forecast_from_fits
from waycast.workflows.results import ForecastResult
from waycast.workflows.table_state import TableState, table_state


class _Default(str):
    """Tells an argument that was left out from the same text given."""


_GAPS_AS_SAVED = _Default("missing")


@dataclass(frozen=True, eq=False, repr=False)
class FittedTable:
    """What `waycast.load` gives for a saved forecast result. It never changes.

    Attributes
    ----------
    models : tuple of Model
        The specifications that were fitted.

    Examples
    --------
    >>> import pathlib, tempfile, pandas as pd, waycast as wc
    >>> rows = pd.DataFrame({"unique_id": "A", "ds": [1, 2, 3], "y": [4.0, 6.0, 5.0]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ports.waycast")
    ...     wc.forecast(rows[:2], 1, ["naive"], level=None).save(path)
    ...     wc.load(path).update(rows).forecast(2).table
      unique_id  ds  Naive
    0         A   4    5.0
    1         A   5    5.0
    """

    _panel: Panel
    _plan: Plan
    _fits: Fits
    _reconciliation: Reconciliation | None
    _fitting_notes: tuple[Note, ...]
    _form: TableForm
    # These are not saved, or they would pile up from day to day.
    _update_notes: tuple[Note, ...] = ()

    @property
    def ids(self) -> tuple[Any, ...]:
        """The series, a hierarchy's aggregates included."""
        return tuple(self._panel.ids.tolist())

    @property
    def models(self) -> tuple[Model, ...]:
        return self._plan.models

    @property
    def covariates(self) -> tuple[str, ...]:
        """The columns that `update` and `future` must hold."""
        return self._form.sources(self._panel.covariate_names)

    @property
    def grid(self) -> TimeGrid:
        """The time step, as `freq` for reading newer rows."""
        return self._panel.grid

    @property
    def reading(self) -> dict[str, Any]:
        """The options with which `waycast.read` reads newer rows as the first ones were read."""
        return {
            "freq": self.grid,
            "covariates": self.covariates,
            "aggregate": self._form.aggregate,
            "gaps": self._form.gaps,
        }

    @property
    def notes(self) -> list[Note]:
        """Those of the fitting, then those of each update since loading."""
        return list(dict.fromkeys([*self._fitting_notes, *self._update_notes]))

    def forecast(
        self,
        h: int | None = None,
        level: Sequence[float] | Literal["saved"] | None = "saved",
        *,
        median: bool | None = None,
        future: Any = None,
        threads: int | None = None,
    ) -> ForecastResult:
        """What `waycast.forecast` returns, reconciled as it was. The table is pandas.

        Parameters
        ----------
        h, level, median : optional
            By default those of the forecast that was saved.
        future, threads : optional
            As in `waycast.forecast`.

        Returns
        -------
        ForecastResult

        Examples
        --------
        >>> import waycast as wc
        >>> table = wc.datasets.air_passengers()
        >>> wc.forecast(table[:-2], 3, ["naive"]).save("air.waycast")
        >>> fitted = wc.load("air.waycast")
        >>> len(fitted.forecast(24).table)
        24
        """
        plan = self._plan
        levels = plan.levels if isinstance(level, str) and level == "saved" else level
        plan = replace(
            plan,
            h=plan.h if h is None else _checks.horizon(h),
            levels=checked_levels(levels),
            median=plan.median if median is None else _checks.flag("median", median),
        )
        thread_count(threads)
        return forecast_from_fits(
            self._panel, plan, self._fits, self._reconciliation, self._form,
            future=future, notes=self.notes, threads=threads,
        )  # fmt: skip

    def update(
        self,
        table: Any,
        *,
        aggregate: str | None = None,
        gaps: str = _GAPS_AS_SAVED,
        threads: int | None = None,
    ) -> "FittedTable":
        """A new table of fits, with the same parameters, that have also seen the newer rows.

        Rows up to a series' saved end are passed over, so `table` may be the whole history. A
        series that was not fitted is left out with a note.

        Parameters
        ----------
        table : table
            With `unique_id`, `ds`, `y` and the covariates. A hierarchy's sums are made anew.
        aggregate, gaps : optional
            As in `waycast.read`; by default those of the forecast that was saved.
        threads : int, optional
            By default all cores. Results do not depend on it.

        Returns
        -------
        FittedTable

        Examples
        --------
        >>> import waycast as wc
        >>> table = wc.datasets.air_passengers()
        >>> wc.forecast(table[:-2], 3, ["naive"]).save("air.waycast")
        >>> fitted = wc.load("air.waycast")
        >>> fitted.update(table).forecast(1).table[["ds", "Naive"]]
                  ds  Naive
        0 1961-01-01  432.0
        """
        structure = self._reconciliation.structure if self._reconciliation else None
        aggregate = self._form.aggregate if aggregate is None else aggregate
        gaps = self._form.gaps if gaps is _GAPS_AS_SAVED else gaps
        remarks: list[str] = []
        table = self._form.encoded(self._form.renamed(table), remarks)
        panel, notes = extend_panel(self._panel, structure, table, aggregate, gaps)
        notes += map(Note, remarks)
        firsts, ids = panel.offsets[:-1] + self._panel.lengths, self.ids

        def update_series(series: int) -> tuple[list[Fit | None], list[Note]]:
            rows = slice(firsts[series], panel.offsets[series + 1])
            fits, repairs = [], []
            for model, fit in zip(self.models, self._fits[series], strict=True):
                later, texts = advance_fit(fit, panel.values[rows], panel.covariates[rows])
                fits.append(later)
                repairs += [Note(text, ids[series], model.name) for text in texts]
            return fits, repairs

        done = run_batch(update_series, len(panel), threads)
        notes += [note for _, repairs in done for note in repairs]
        fits = [some for some, _ in done]
        return replace(self, _panel=panel, _fits=fits, _update_notes=(*self._update_notes, *notes))

    def fit(self, series: Hashable, model: str | None = None) -> Fit:
        """One series' fit, which is not reconciled.

        Parameters
        ----------
        series : hashable
            Its `unique_id`.
        model : str, optional
            A model's name, where there are several.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import waycast as wc
        >>> table = wc.datasets.air_passengers()
        >>> wc.forecast(table[:-2], 3, ["naive"]).save("air.waycast")
        >>> fitted = wc.load("air.waycast")
        >>> fitted.fit(fitted.ids[0])
        <Naive fitted to 142 points>
        """
        if not isinstance(series, Hashable) or series not in self._places:
            raise WaycastError(f"the table has no series {series!r}")
        fit = self._fits[self._places[series]][self._model_index(model)]
        if fit is None:
            raise WaycastError(f"nothing could be fitted to {series!r}; the notes say why")
        return self._taking_categories(fit)

    def fleet(self, model: str | None = None, *, lateness: int = 3) -> Fleet:
        """Streams of the series that have a fit, each from its own end, and not reconciled.

        Parameters
        ----------
        model : str, optional
            A model's name, where there are several.
        lateness : int
            How many steps late a row may reach `Fleet.observe`, which places and merges rows as the
            table's were.

        Returns
        -------
        Fleet

        Examples
        --------
        >>> import waycast as wc
        >>> table = wc.datasets.air_passengers()
        >>> wc.forecast(table[:-2], 3, ["naive"]).save("air.waycast")
        >>> fitted = wc.load("air.waycast")
        >>> fitted.fleet().predict(2)
        array([[461., 461.]])
        """
        index, panel, form = self._model_index(model), self._panel, self._form
        dated = {
            # Fits from the first release do not know their time.
            series: fit if fit.time else replace(fit, time=TimeAxis(panel.grid, start))
            for series, start, own in zip(self.ids, panel.starts.tolist(), self._fits, strict=True)
            if (fit := own[index]) is not None
        }
        fits = {series: self._taking_categories(fit) for series, fit in dated.items()}
        return Fleet(fits, lateness=lateness, aggregate=form.aggregate, gaps=form.gaps)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fits to a file that `waycast.load` opens.

        Parameters
        ----------
        path : path
            The file to write. It appears only once it is complete.

        Examples
        --------
        >>> import waycast as wc
        >>> table = wc.datasets.air_passengers()
        >>> wc.forecast(table[:-2], 3, ["naive"]).save("air.waycast")
        >>> fitted = wc.load("air.waycast")
        >>> fitted.update(table).save("air.waycast")
        """
        parts = self._panel, self._plan, self._fits, self._reconciliation
        save(table_state(*parts, self._fitting_notes, self._form), path)

    def __repr__(self) -> str:
        names = ", ".join(model.name for model in self.models)
        return f"<FittedTable of {len(self._panel):,} series: {names}>"

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {series: place for place, series in enumerate(self.ids)}

    def _taking_categories(self, fit: Fit) -> Fit:
        if not (self._form.categories and fit.covariates.names):
            return fit
        return replace(fit, covariates=replace(fit.covariates, categories=self._form.categories))

    def _model_index(self, model: str | None) -> int:
        names = [one.name for one in self.models]
        if model is None and len(names) == 1:
            return 0
        return names.index(_checks.choice("model", model, names))


@opens(TableState)
def _open(state: TableState) -> FittedTable:
    return FittedTable(*state.parts(), state.notes, state.form)
