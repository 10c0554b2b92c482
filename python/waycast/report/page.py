"""Gathers the report's sections and writes the page."""

import contextlib
from os import PathLike
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from waycast._files import atomic_write
from waycast._version import __version__
from waycast.engine.form import is_dask
from waycast.engine.rounds import sample_of
from waycast.errors import WaycastError
from waycast.evaluation.verdicts import residual_checks
from waycast.models.core.fit import Fit
from waycast.models.core.model import fit_sample
from waycast.notes import condensed
from waycast.plots.fan import fan_figure
from waycast.plots.scores import horizon_figure
from waycast.report.conclusion import conclusion
from waycast.report.evidence import BacktestEvidence
from waycast.report.explorer import explorer_data
from waycast.report.formatting import number, picture
from waycast.workflows.records import ForecastRecord, RunRecord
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
    run = _checked(forecast, backtest).record
    evidence = None if backtest is None else BacktestEvidence(backtest.record)
    model = _leading_model(run, evidence)
    notes = condensed(dict.fromkeys([*run.notes, *(backtest.notes if backtest else [])]))
    templates = Environment(
        loader=PackageLoader("waycast.report"), autoescape=True, undefined=StrictUndefined
    )
    templates.filters["number"] = number
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = templates.get_template("report.html").render(
        title=title or ("Forecast" if forecast else "Backtest"),
        headline=run.headline(),
        version=__version__,
        model=model,
        series_count=len(run.panel),
        conclusion=conclusion(run, evidence, model),
        fans=picture(fan_figure([run.chart(one, model) for one in run.largest(6)])),
        explorer=forecast and explorer_data(forecast.record, evidence, model),
        evidence=evidence and _evidence_section(evidence),
        details=_detail_sections(run),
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
        if not set(forecast.record.names) <= set(backtest.record.names):
            raise WaycastError("the backtest lacks some of the forecast's models; use the same")
        if not backtest.record.panel.ids.isin(forecast.record.panel.ids).all():
            raise WaycastError("the backtest is of other series than the forecast")
    return result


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
    comparison = evidence.comparison
    return {
        "headline": evidence.backtest.headline(),
        "measure": measure,
        "baseline": evidence.baseline,
        "overall": evidence.overall[list(headings)].rename(columns=headings),
        "reasons": [reason for reason in evidence.overall["reason"].unique() if reason],
        "horizon_plot": picture(horizon_figure(curves, measure, evidence.baseline)),
        "by_level": evidence.by("level") if "level" in evidence.trials.groups else None,
        "verdict": str(comparison),
        "rank_plot": None if isinstance(comparison, str) else picture(comparison.plot()),
    }


def _detail_sections(run: RunRecord) -> list[dict[str, Any]]:
    sections = []
    for series in run.largest(_SERIES_IN_DETAIL):
        fits = (
            run.fits[series] if isinstance(run, ForecastRecord) else _fits_to_all_data(run, series)
        )
        parts = [_fit_section(fit, run.plan.season_length) for fit in fits if fit is not None]
        sections.append({"name": str(run.panel.ids[series]), "fits": parts})
    return sections


def _fits_to_all_data(run: RunRecord, series: int) -> list[Fit]:
    """A backtest keeps no fits."""
    sample, _ = sample_of(run.panel, series)
    fits = []
    for model in run.plan.models:
        with contextlib.suppress(WaycastError):
            fits.append(fit_sample(model, sample))
    return fits


def _fit_section(fit: Fit, season_length: int) -> dict[str, Any]:
    figures = {"Fitted values and residuals": fit.plot(), **fit.figures()}
    return {
        "summary": fit.summary(),
        "checks": residual_checks(fit, season_length),
        "plots": {caption: picture(figure) for caption, figure in figures.items()},
    }
