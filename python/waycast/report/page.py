"""Gathers the report's sections and writes the page."""

import contextlib
from os import PathLike
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from waycast import __version__
from waycast._files import atomic_write
from waycast.engine.fallback import history_of
from waycast.engine.request import is_dask
from waycast.errors import WaycastError
from waycast.evaluation.verdicts import residual_checks
from waycast.models.core.fit import Fit
from waycast.notes import condensed
from waycast.plots.fan import fan_figure
from waycast.plots.scores import horizon_figure
from waycast.report.conclusion import conclusion
from waycast.report.evidence import Evidence
from waycast.report.explorer import explorer_data
from waycast.report.formatting import number, picture
from waycast.workflows.results import BacktestResult, ForecastResult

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
    forecast, backtest : optional
        What `waycast.forecast` and `waycast.backtest` returned for the same table and models.
    title : str, optional
    """
    result = _checked(forecast, backtest)
    evidence = None if backtest is None else Evidence(backtest)
    model = _leading_model(result, evidence)
    notes = condensed(dict.fromkeys([*result.notes, *(backtest.notes if backtest else [])]))
    templates = Environment(
        loader=PackageLoader("waycast.report"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["number"] = number
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template("report.html").render(
        title=title or ("Forecast" if forecast else "Backtest"),
        headline=result._headline(),
        version=__version__,
        model=model,
        series_count=len(result._panel),
        conclusion=conclusion(result, evidence, model),
        fans=picture(fan_figure([result._chart(one, model) for one in result._largest(6)])),
        explorer=forecast and explorer_data(forecast, evidence, model),
        evidence=evidence and _evidence_section(evidence),
        details=_detail_sections(forecast, backtest),
        notes=notes[:_MOST_NOTES],
        more_notes=max(0, len(notes) - _MOST_NOTES),
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))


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
        if not set(forecast._names) <= set(backtest._names):
            raise WaycastError("the backtest lacks some of the forecast's models; use the same")
        if not backtest._panel.ids.isin(forecast._panel.ids).all():
            raise WaycastError("the backtest is of other series than the forecast")
    return result


def _leading_model(result: ForecastResult | BacktestResult, evidence: Evidence | None) -> str:
    """Of several, the one that tested best."""
    if evidence is None:
        return result._names[0]
    return evidence.overall[evidence.measure][result._names].fillna(0).idxmin()


def _evidence_section(evidence: Evidence) -> dict[str, Any]:
    headings = _SCORE_HEADINGS | {
        f"coverage_{level:g}": f"In {level:g}% range" for level in evidence.trials.levels
    }
    measure, by_horizon = headings[evidence.measure], evidence.by("horizon")
    curves = {name: column.to_numpy() for name, column in by_horizon.items()}
    comparison = evidence.comparison
    return {
        "headline": evidence.backtest._headline(),
        "measure": measure,
        "baseline": evidence.baseline,
        "overall": evidence.overall[list(headings)].rename(columns=headings),
        "reasons": [reason for reason in evidence.overall["reason"].unique() if reason],
        "horizon_plot": picture(horizon_figure(curves, measure, evidence.baseline)),
        "by_level": evidence.by("level") if "level" in evidence.trials.groups else None,
        "verdict": str(comparison),
        "rank_plot": None if isinstance(comparison, str) else picture(comparison.plot()),
    }


def _detail_sections(
    forecast: ForecastResult | None, backtest: BacktestResult | None
) -> list[dict[str, Any]]:
    result = forecast or backtest
    assert result is not None
    sections = []
    for series in result._largest(_SERIES_IN_DETAIL):
        fits = forecast._fits[series] if forecast else _fits_to_all_data(result, series)
        parts = [_fit_section(fit, result._plan.season_length) for fit in fits if fit is not None]
        sections.append({"name": str(result._panel.ids[series]), "fits": parts})
    return sections


def _fits_to_all_data(result: ForecastResult | BacktestResult, series: int) -> list[Fit]:
    """A backtest keeps no fits."""
    history, _ = history_of(result._panel, series)
    fits = []
    for model in result._plan.models:
        with contextlib.suppress(WaycastError):
            fits.append(model.fit(history.y, history.covariates_for(model)))
    return fits


def _fit_section(fit: Fit, season_length: int) -> dict[str, Any]:
    figures = {"Fitted values and residuals": fit.plot(), **fit.figures()}
    return {
        "summary": fit.summary(),
        "checks": residual_checks(fit, season_length),
        "plots": {caption: picture(figure) for caption, figure in figures.items()},
    }
