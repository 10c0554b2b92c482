"""`waycast demo`."""

from typing import Annotated

import waycast as wc
from waycast.cli import _running as run
from waycast.cli._options import flag
from waycast.cli._output import aligned

_SCORES = ["model", "mae", "rmse", "mape", "mase", "coverage_95"]


def command(
    report: Annotated[
        str | None, flag("Write the airline series' HTML report.", metavar="PATH")
    ] = None,
) -> None:
    """Backtest and forecast two real series that ship with the package."""
    run.check_destinations([], [report], [])
    link, air = wc.datasets.link_travel_time(), wc.datasets.air_passengers()
    for title, table, h, origins, rivals in (
        ("54 one-minute link travel times, in seconds", link, 3, 17, ["kalman", "naive"]),
        ("144 months of airline passengers, in thousands", air, 12, 12, ["seasonal-naive"]),
    ):
        models = ["auto", "auto-arima", "auto-ets", "theta", *rivals]
        trial, result = wc.backtest(table, h, models, origins), wc.forecast(table, h)
        print(f"{title}\n\nBacktest, up to {h} steps ahead from {origins} origins:")
        print(aligned(trial.scores()[_SCORES].round(2)), end="\n\nForecast:\n")
        print(aligned(result.table.set_index("ds").iloc[:, 1:].round(1).reset_index()), end="\n\n")
    if report is not None:
        run.write_report(report, "airline passengers", result, trial)
    print("Next: waycast forecast your-file.xlsx -H 12 --report report.html")
