"""`waycast demo`."""

from typing import Annotated, Any

import waycast as wc
from waycast.cli import _running as run
from waycast.cli._options import flag
from waycast.cli._output import aligned

_SCORES = ["model", "mae", "rmse", "mape", "mase", "coverage_95"]
_CLASSICAL = ["auto", "auto-arima", "auto-ets", "theta"]


def command(
    report: Annotated[
        str | None, flag("Write the daily series' HTML report.", metavar="PATH")
    ] = None,
) -> None:
    """Backtest and forecast two real series, and a simulated one with holidays."""
    from waycast.report.holidays import holidays_ahead

    run.check_destinations([], [report], [])
    print("54 one-minute link travel times, in seconds")
    _show(wc.datasets.link_travel_time(), 3, [*_CLASSICAL, "kalman", "naive"], origins=17)
    print("144 months of airline passengers, in thousands")
    _show(wc.datasets.air_passengers(), 12, [*_CLASSICAL, "seasonal-naive"], origins=12)
    print("Four years of simulated daily bus passengers, with holidays")
    models = ["auto", "auto-ets", "seasonal-naive"]
    result, trial = _show(
        wc.datasets.town_passengers(), 14, models, origins=12, step=30, refit=False
    )
    for note in result.notes:
        if note.code in ("holidays", "outliers"):
            print(f"Note: {note.message}")
    print(holidays_ahead(result.record, 0, "Auto"), end="\n\n")
    if report is not None:
        run.write_report(report, "simulated bus passengers", result, trial)
    print("Next: waycast forecast your-file.xlsx -H 12 --report report.html")


def _show(
    table: Any, h: int, models: list[str], **schedule: Any
) -> "tuple[wc.ForecastResult, wc.BacktestResult]":
    trial, result = wc.backtest(table, h, models, **schedule), wc.forecast(table, h)
    print(f"\nBacktest, up to {h} steps ahead from {schedule['origins']} origins:")
    print(aligned(trial.scores()[_SCORES].round(2)), end="\n\nForecast:\n")
    print(aligned(result.table.set_index("ds").iloc[:, 1:].round(1).reset_index()), end="\n\n")
    return result, trial
