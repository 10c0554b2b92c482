"""Gathers the report's sections and writes the page."""

import re
from os import PathLike
from typing import Any

import numpy as np

from waycast.engine.form import is_dask
from waycast.errors import WaycastError
from waycast.evaluation.verdicts import residual_checks
from waycast.models.auto.fit import AutoFit
from waycast.models.compose.bounds import unbounded
from waycast.models.core.fit import Fit
from waycast.notes import Note, condensed, kind_of_note
from waycast.plots.chart import Chart
from waycast.report.charts import fan_picture, fit_picture, lines_picture, rank_picture
from waycast.report.conclusion import conclusion
from waycast.report.evidence import BacktestEvidence
from waycast.report.explorer import explorer_data
from waycast.report.formatting import number, picture
from waycast.report.holidays import holiday_section
from waycast.report.rendering import write_page
from waycast.workflows.details import components_of
from waycast.workflows.records import ForecastRecord, RunRecord, duration
from waycast.workflows.results import BacktestResult, ForecastResult
from waycast.workflows.special_days import outlier_places

_SERIES_IN_DETAIL = 3
_MOST_NOTES = 200
_SCORE_HEADINGS = {"mase": "MASE", "mae": "MAE", "rmse": "RMSE", "mape": "MAPE", "smape": "sMAPE"}


def write_report(
    path: str | PathLike[str],
    forecast: ForecastResult | None = None,
    backtest: BacktestResult | None = None,
    *,
    title: str | None = None,
) -> None:
    """Write one self-contained HTML page about a forecast, a backtest, or best of all both.

    Parameters
    ----------
    path : path
        The file to write. It appears only once it is complete.
    forecast, backtest : optional
        What `waycast.forecast` and `waycast.backtest` returned for the same table and models.
    title : str, optional
        The page's heading.

    Examples
    --------
    >>> import waycast as wc
    >>> result = wc.forecast(wc.datasets.air_passengers(), 12, ["theta"])
    >>> wc.write_report("air.html", result, title="Airline passengers")
    """
    run = _checked(forecast, backtest).record
    evidence = None if backtest is None else BacktestEvidence(backtest.record)
    model = _leading_model(run, evidence)
    notes = _note_lines(run.notes, backtest.notes if backtest else [])
    write_page(
        path,
        "report.html",
        title=title or ("Forecast" if forecast else "Backtest"),
        headline=run.headline(),
        model=model,
        series_count=len(run.panel),
        conclusion=conclusion(run, evidence, model),
        fans=fan_picture([run.chart(one, model, run.fit(one, model)) for one in run.largest(6)]),
        holidays=holiday_section(run, run.largest(_SERIES_IN_DETAIL), model),
        explorer=forecast and explorer_data(forecast.record, evidence, model),
        evidence=evidence and _evidence_section(evidence),
        details=_detail_sections(run),
        notes=notes[:_MOST_NOTES],
        more_notes=max(0, len(notes) - _MOST_NOTES),
    )


def _checked(forecast: Any, backtest: Any) -> ForecastResult | BacktestResult:
    for name, given, kind in (
        ("forecast", forecast, ForecastResult),
        ("backtest", backtest, BacktestResult),
    ):
        if given is not None and not isinstance(given, kind):
            found = type(given).__name__
            raise WaycastError(f"{name}= takes the result of waycast.{name}, not a {found}")
    result = forecast or backtest
    if result is None:
        raise WaycastError("a report needs a forecast, a backtest or both")
    if is_dask(result.table):
        raise WaycastError(
            "a report needs the series, which Dask leaves on its workers; use pandas"
        )
    if forecast and backtest:
        if not set(forecast.record.names) <= set(backtest.record.names):
            raise WaycastError("the backtest lacks some of the forecast's models; use the same")
        if not backtest.record.panel.ids.isin(forecast.record.panel.ids).all():
            raise WaycastError("the backtest is of other series than the forecast")
    return result


def _note_lines(own: list[Note], of_backtest: list[Note]) -> list[str]:
    """The backtest's notes mostly repeat the forecast's, so only new kinds are added."""
    said = set(map(kind_of_note, own))
    codes = {note.code for note in own} & {"outliers"}
    new = [
        note for note in of_backtest if kind_of_note(note) not in said and note.code not in codes
    ]
    return [*condensed(own), *(f"in the backtest, {line}" for line in condensed(new))]


def _leading_model(run: RunRecord, evidence: BacktestEvidence | None) -> str:
    """Of several, the one that tested best."""
    if evidence is None:
        return run.names[0]
    return evidence.overall[evidence.measure][run.names].fillna(0).idxmin()


def _evidence_section(evidence: BacktestEvidence) -> dict[str, Any]:
    headings = _SCORE_HEADINGS | {
        f"coverage_{level:g}": f"In {level:g}% range" for level in evidence.trials.levels
    }
    measure, by_horizon = headings[evidence.measure], evidence.by("horizon")
    curves = {name: column.to_numpy() for name, column in by_horizon.items()}
    comparison, step = evidence.comparison, duration(1, evidence.backtest.panel.grid)
    x_label = f"{step[2:]}s ahead" if re.fullmatch(r"1 \w+", step) else f"steps of {step} ahead"
    return {
        "headline": evidence.backtest.headline(),
        "measure": measure,
        "baseline": evidence.baseline,
        "overall": evidence.overall[list(headings)].rename(columns=headings),
        "reasons": [reason for reason in evidence.overall["reason"].unique() if reason],
        "horizon_plot": lines_picture(by_horizon.index, curves, evidence.baseline, x_label),
        "by_level": evidence.by("level") if "level" in evidence.trials.groups else None,
        "verdict": str(comparison),
        "rank_plot": None if isinstance(comparison, str) else rank_picture(comparison),
    }


def _detail_sections(run: RunRecord) -> list[dict[str, Any]]:
    sections = []
    one_a_model = run.names[:: len(run.names) // len(run.plan.models)]
    for series in run.largest(_SERIES_IN_DETAIL):
        fits = [run.fit(series, name) for name in one_a_model]
        parts = [_fit_section(run, series, fit) for fit in fits if fit is not None]
        sections.append({"name": str(run.panel.ids[series]), "fits": parts})
    return sections


def _fit_section(run: RunRecord, series: int, fit: Fit) -> dict[str, Any]:
    times = run.times(series, np.arange(len(fit.y) + run.plan.h))
    chart = Chart(fit.title, times[: len(fit.y)], fit.y, [], outlier_places(fit, 0))
    plots = {"The latest fitted values, and all residuals": fit_picture(chart, fit.fitted)}
    parts = components_of(run, series, fit) if isinstance(run, ForecastRecord) else None
    if parts is not None:
        level, parts = number(parts["level"].mean()), parts.drop(columns="level")
        lines = {name.replace("_", " "): own.to_numpy() for name, own in parts.items() if own.any()}
        if lines:
            caption = f"What each part adds to the forecast's level of {level}"
            plots[caption] = lines_picture(times[len(fit.y) :], lines)
    # The plots of Auto's many members would bury the rest.
    if not isinstance(unbounded(fit), AutoFit):
        plots |= {caption: picture(figure) for caption, figure in fit.figures().items()}
    return {
        "summary": fit.summary(),
        "checks": residual_checks(fit, run.plan.season_length),
        "plots": plots,
    }
