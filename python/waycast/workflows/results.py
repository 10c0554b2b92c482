"""What `forecast` and `backtest` return."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from waycast import _checks
from waycast._checks import Floats
from waycast.data.panel import Panel
from waycast.data.time.grid import Ticks
from waycast.engine.fitting import Fits, sample_paths
from waycast.engine.form import TableForm, is_dask
from waycast.engine.plan import Plan, forecast_names
from waycast.errors import WaycastError
from waycast.evaluation.scores import Trials, score_table
from waycast.hierarchy.settings import UNRECONCILED, Reconciliation
from waycast.hierarchy.tables import only_or_named
from waycast.notes import Note, condensed
from waycast.plots.chart import Chart
from waycast.saving import save
from waycast.workflows.details import component_rows, fitted_rows, outlier_rows
from waycast.workflows.records import BacktestRecord, ForecastRecord, RunRecord
from waycast.workflows.table_state import table_state

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from waycast.evaluation.comparison import Comparison

_PLOTTED_BY_DEFAULT = 6
_MOST_PLOTTED = 40
_SHOWN_NOTES = 8
_MOST_SAMPLED_VALUES = 1_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class _Result:
    table: Any
    notes: list[Note]
    _frame: pd.DataFrame
    _panel: Panel
    _plan: Plan
    _reconciliation: Reconciliation | None
    _form: TableForm
    _example: Any

    @property
    def _names(self) -> list[str]:
        return forecast_names(self._plan, self._reconciliation)

    @cached_property
    def record(self) -> RunRecord:
        raise NotImplementedError

    def plot(self, series: Any = None) -> "Figure":
        """Fan charts of some of the series.

        Parameters
        ----------
        series : id or list of ids, optional
            Up to 40 `unique_id`s; by default the six largest series.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import waycast as wc
        >>> result = wc.forecast(wc.datasets.air_passengers(), 12, ["theta"])
        >>> figure = result.plot()
        """
        from waycast.plots.fan import fan_figure

        if series is None:
            chosen = self.record.largest(_PLOTTED_BY_DEFAULT)
        else:
            several = isinstance(series, Iterable) and not isinstance(series, str)
            names = list(series) if several else [series]
            chosen = self._panel.ids.get_indexer(names).tolist()
            if -1 in chosen:
                raise WaycastError(f"there is no series {names[chosen.index(-1)]!r}")
            if not 1 <= len(chosen) <= _MOST_PLOTTED:
                raise WaycastError(f"name from 1 to {_MOST_PLOTTED} series to plot")
        return fan_figure([self._chart(index) for index in chosen])

    def _chart(self, series: int) -> Chart:
        return self.record.chart(series)

    def __repr__(self) -> str:
        return f"{self.record.headline()}\n{self._overview()}\n" + "\n".join(self._first_notes())

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(line)}</li>" for line in self._first_notes())
        table = self._overview().to_html(max_rows=10, index=False, border=0)
        return f"<p>{html.escape(self.record.headline())}</p>{table}<ul>{notes}</ul>"

    def _overview(self) -> pd.DataFrame:
        return self._form.presented(self._frame, None)

    def _presented(self, frame: pd.DataFrame) -> Any:
        example = None if is_dask(self._example) else self._example
        return self._form.presented(frame, example, self._reconciliation is None)

    def _first_notes(self) -> list[str]:
        lines = condensed(self.notes)
        shown = [f"note: {line}" for line in lines[:_SHOWN_NOTES]]
        if len(lines) > _SHOWN_NOTES:
            shown.append(f"and {len(lines) - _SHOWN_NOTES:,} more notes")
        return shown


@dataclass(frozen=True, eq=False, repr=False)
class ForecastResult(_Result):
    """Forecasts of a table of series.

    Attributes
    ----------
    table : table
        `unique_id`, `ds`, a hierarchy's keys, and for each model its mean and its intervals' ends.
    notes : list of Note
        Each guess, repair and fallback.

    Examples
    --------
    >>> import waycast as wc
    >>> result = wc.forecast(wc.datasets.air_passengers(), 12, ["theta"])
    >>> result.table.columns.tolist()[:5]
    ['unique_id', 'ds', 'Theta', 'Theta-lo-95', 'Theta-lo-80']
    """

    _fits: Fits
    _ahead: Floats

    @cached_property
    def record(self) -> ForecastRecord:
        """For the report and the command line; it may change between releases."""
        return ForecastRecord(
            self._frame, self._panel, self._plan, self._names, self.notes, self._fits, self._ahead
        )

    @cached_property
    def fitted(self) -> Any:
        """`unique_id`, `ds`, `y` and each model's one-step forecasts, before any reconciliation.

        That is the layout which hierarchicalforecast takes as `Y_df`.

        Examples
        --------
        >>> import pandas as pd, waycast as wc
        >>> wc.forecast(pd.Series([4.0, 6.0, 5.0], name="A"), 1, ["naive"]).fitted
          unique_id  ds    y  Naive
        0         A   0  4.0    NaN
        1         A   1  6.0    4.0
        2         A   2  5.0    6.0
        """
        self._require_fits("asked for fitted values")
        return self._presented(fitted_rows(self.record))

    @cached_property
    def outliers(self) -> Any:
        """The values that a robust model set aside: `unique_id`, `ds`, `y`, `expected`, `model`.

        Examples
        --------
        >>> import waycast as wc
        >>> table = wc.datasets.air_passengers()
        >>> table.loc[100, "y"] *= 10
        >>> wc.forecast(table, 1).outliers[["ds", "y", "model"]]
                  ds       y model
        0 1957-05-01  3550.0  Auto
        """
        self._require_fits("asked for outliers")
        return self._presented(outlier_rows(self.record))

    def components(self, model: str | None = None) -> Any:
        """The parts of a calendar forecast, in the series' units.

        Parameters
        ----------
        model : str, optional
            A forecast column, where several have parts.

        Returns
        -------
        table
            `unique_id`, `ds`, and columns that add up to the forecast: the level, the week, the
            year, holidays, events, covariates and so on. `adjustment` is what bounds or
            reconciliation changed, if anything. A series that fell back to another model has NaN.

        Examples
        --------
        >>> import waycast as wc
        >>> result = wc.forecast(wc.datasets.town_passengers(), 14, ["calendar"], holidays="US")
        >>> parts = result.components().set_index("ds")
        >>> str(parts["holidays"].idxmin().date())
        '2024-11-28'
        """
        self._require_fits("split into components")
        return self._presented(component_rows(self.record, model))

    def sample(self, n: int, seed: int = 0, model: str | None = None) -> Floats:
        """Possible futures of every series.

        Reconciled paths add up, and carry the correlation between series; otherwise the series are
        independent.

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
            Of shape `(n, series, h)`, with series in the table's order.

        Examples
        --------
        >>> import waycast as wc
        >>> result = wc.forecast(wc.datasets.air_passengers(), 12, ["theta"])
        >>> result.sample(100).shape
        (100, 1, 12)
        """
        self._require_fits("sampled")
        most = _MOST_SAMPLED_VALUES // (len(self._panel) * self._plan.h)
        paths, seed = _checks.whole("n", n, 1, most), _checks.seed(seed)
        settings = self._reconciliation
        methods = settings.methods if settings else (UNRECONCILED,)
        index, method = divmod(self._names.index(only_or_named(model, self._names)), len(methods))
        plan = replace(self._plan, models=(self._plan.models[index],), levels=(), median=False)
        fits = [some[index] for some in self._fits]
        return sample_paths(
            self._panel, plan, fits, settings, self._ahead, methods[method], paths, seed
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fitted series to a file, to forecast from later without refitting.

        Parameters
        ----------
        path : path
            The file to write. It appears only once it is complete.

        Examples
        --------
        >>> import waycast as wc
        >>> result = wc.forecast(wc.datasets.air_passengers(), 12, ["theta"])
        >>> result.save("air.waycast")
        >>> wc.load("air.waycast")
        <FittedTable of 1 series: Theta>
        """
        self._require_fits("saved")
        panel, example = self._panel, self._example
        if isinstance(example, pd.DataFrame) and self._reconciliation is None:
            panel = replace(panel, ids=panel.ids.astype(example["unique_id"].dtype))
        parts = panel, self._plan, self._fits, self._reconciliation
        save(table_state(*parts, self.notes, self._form), path)

    def _chart(self, series: int) -> Chart:
        return self.record.chart(series, fit=self.record.fit(series, self._names[0]))

    def _require_fits(self, verb: str) -> None:
        if not self._fits:
            raise WaycastError(
                f"a forecast made with Dask keeps no fits, so it cannot be {verb}; "
                "forecast a pandas table instead"
            )


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(_Result):
    """Forecasts from past origins, beside what happened.

    Attributes
    ----------
    table : table
        As in a forecast, with `cutoff` (the last time known) and `y`.
    notes : list of Note
        Each guess, repair and fallback.

    Examples
    --------
    >>> import waycast as wc
    >>> trial = wc.backtest(wc.datasets.air_passengers(), 12, ["theta", "naive"])
    >>> trial.table.columns.tolist()[:5]
    ['unique_id', 'ds', 'cutoff', 'y', 'Theta']
    """

    _trials: Trials
    _known: Ticks

    @cached_property
    def record(self) -> BacktestRecord:
        """For the report and the command line; it may change between releases."""
        return BacktestRecord(
            self._frame, self._panel, self._plan, self._names, self.notes, self._trials, self._known
        )

    def scores(self, by: str | Sequence[str] = "model") -> Any:
        """Each model's errors and coverage, all on the same points.

        With `median=True`, absolute errors are those of the medians.

        Parameters
        ----------
        by : str or sequence of str
            "model" for overall scores, or any of "series", "horizon", "cutoff" and "level".

        Returns
        -------
        table
            `n`, `mae`, `mse`, `rmse`, `mare`, `mape`, `smape`, `mase`, `ec`, each interval's
            coverage, and `pinball`. An undefined score is NaN, and `reason` says why.

        Examples
        --------
        >>> import waycast as wc
        >>> trial = wc.backtest(wc.datasets.air_passengers(), 12, ["theta", "naive"])
        >>> trial.scores()[["model", "mase"]].round(1)
           model  mase
        0  Theta   0.8
        1  Naive   3.0
        """
        return self._presented(score_table(self._trials, by))

    def compare(
        self,
        over: str | None = None,
        score: str | None = None,
        *,
        models: Sequence[str] | None = None,
        level: str | None = None,
        alpha: float = 0.05,
    ) -> "Comparison":
        """Rank the models within blocks, and test whether their ranks differ.

        Parameters
        ----------
        over : {"series", "horizon", "cutoff"}, optional
            The blocks. By default series, given five or more; else horizons, or cutoffs.
        score : str, optional
            A column of `scores`; by default MASE, or MAE where MASE is undefined.
        models : sequence of str, optional
            The forecast columns to compare; by default all.
        level : str, optional
            Use only this level of a hierarchy.
        alpha : float
            The significance level.

        Returns
        -------
        Comparison

        Examples
        --------
        >>> import waycast as wc
        >>> trial = wc.backtest(wc.datasets.air_passengers(), 12, ["theta", "naive"])
        >>> trial.compare(over="horizon").mean_ranks.idxmin()
        'Theta'
        """
        from waycast.evaluation.comparison import compare_trials

        return compare_trials(self._trials, over, score, models, level, alpha)

    def _overview(self) -> pd.DataFrame:
        return score_table(self._trials).drop(columns=["mse", "mare", "reason"])


def result_frame(
    panel: Panel,
    plan: Plan,
    settings: Reconciliation | None,
    series: Ticks,
    leading: dict[str, Any],
    values: Floats,
) -> pd.DataFrame:
    """A row for each of `series`: its name, `leading`, a hierarchy's keys, then the forecasts."""
    frame = {"unique_id": panel.ids[series], **leading}
    if settings is not None:
        frame |= {name: panel.keys[name].array.take(series) for name in panel.keys}
    values += 0.0  # Turns -0.0 into 0.0.
    columns = [column for name in forecast_names(plan, settings) for column in plan.columns(name)]
    return pd.DataFrame(frame | dict(zip(columns, values.reshape(len(columns), -1), strict=True)))
