import base64
import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import simulated_table
from waycast.report.evidence import BacktestEvidence

NAME = "</script><b>부산 $x^$"


def written(tmp_path, table, h=4, models=("theta",), **options):
    forecast = wc.forecast(table, h, models, **options)
    backtest = wc.backtest(table, h, models, origins=3, **options)
    wc.write_report(tmp_path / "report.html", forecast, backtest)
    return (tmp_path / "report.html").read_text(encoding="utf-8"), forecast, backtest


def embedded(page):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page, re.DOTALL)[1])


def test_the_page_is_whole_and_keeps_names_as_text(tmp_path):
    table = simulated_table(count=1).assign(unique_id=NAME)
    page, forecast, _ = written(tmp_path, table)
    assert "<b>" not in page
    assert "&lt;/script&gt;&lt;b&gt;부산 $x^$ is expected to average" in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="(.*?)"', page))
    chart = base64.b64decode(re.search(r"svg\+xml;base64,(.*?)\"", page)[1]).decode()
    assert "&lt;/script&gt;&lt;b&gt;부산 $x^$" in chart
    (series,) = embedded(page)["series"]
    assert series["name"] == NAME
    assert_allclose(series["ahead"], forecast.table.iloc[:, 2:].T, rtol=1e-5)
    assert all(part in page for part in ("Ljung-Box", "MASE by horizon", "the time step is"))


def test_the_conclusion_states_the_measured_gain(tmp_path):
    table = simulated_table(count=1)
    page, _, _ = written(tmp_path, table)
    own, naive = wc.backtest(table, 4, ["theta", "seasonal-naive"], 3).scores()["mase"]
    assert f"Theta made errors {1 - own / naive:.0%} smaller" in page


def test_a_model_that_loses_to_the_naive_one_is_said_to(tmp_path):
    page, _, _ = written(tmp_path, simulated_table(count=1), models=["naive"])
    assert "Naive did not beat simply repeating the last year" in page


def test_the_added_baseline_equals_a_backtest_of_it():
    table = simulated_table().drop([3, 50, 95, 94])
    record = wc.backtest(table, 3, ["theta"], 4, 2).record
    added = BacktestEvidence(record).trials.forecasts["SeasonalNaive"]
    assert_allclose(added.T, wc.backtest(table, 3, ["seasonal-naive"], 4, 2).table.iloc[:, 4:])


def test_a_hierarchy_is_scored_by_level(tmp_path):
    page, _, _ = written(tmp_path, simulated_table(count=2), hierarchy="unique_id")
    assert "MASE by level" in page
    assert embedded(page)["series"][0]["name"] == "total"


def test_hard_series_do_not_stop_the_report(tmp_path):
    stamps = pd.date_range("2024-03-30", periods=60, freq="h", tz="Europe/Copenhagen")
    table = pd.DataFrame({"ds": stamps, "flat": 5.0, "empty": np.nan})
    table = table.melt("ds", var_name="unique_id", value_name="y")
    page, _, _ = written(tmp_path, table, h=1, level=None)
    assert "1 series could not be forecast" in page
    assert "flat, is expected to be 5 at 2024-04-01 13:00" in page


def test_wrong_arguments_are_refused(tmp_path):
    backtest = wc.backtest(simulated_table(), 2, ["naive"])
    with pytest.raises(wc.WaycastError, match=r"forecast= takes the result of waycast\.forecast"):
        wc.write_report(tmp_path / "report.html", backtest)
    with pytest.raises(wc.WaycastError, match="lacks some of the forecast's models"):
        wc.write_report(tmp_path / "r.html", wc.forecast(simulated_table(), 2, ["theta"]), backtest)


def test_results_plot_the_series_asked_for():
    result = wc.forecast(simulated_table(), 4, ["theta"])
    (axes,) = result.plot("s1").axes
    assert axes.get_title(loc="left") == "s1"
    assert_allclose(axes.lines[1].get_ydata(), result.table["Theta"][4:8])
    with pytest.raises(wc.WaycastError, match="no series 'nowhere'"):
        result.plot(["s0", "nowhere"])


def test_results_and_fits_are_readable_in_notebooks():
    table = simulated_table(count=1).assign(unique_id="<i>")
    fit = wc.Theta(4, name="<i>").fit(table["y"])
    for shown in (fit, wc.forecast(table, 2, [fit.model]), wc.backtest(table, 2, [fit.model])):
        assert "&lt;i&gt;" in shown._repr_html_()
        assert "<i>" not in shown._repr_html_()
        assert shown.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_gain_on_one_series_is_not_called_clear_if_the_rest_disagree(tmp_path):
    # One series jumps, which the naive forecast follows at once; the others only have a season.
    steps, random = np.arange(120), np.random.default_rng(0)
    columns = {f"s{n}": 50 + 1.5 * (steps % 4) + random.normal(0, 0.6, 120) for n in range(14)}
    columns["jumps"] = 10_000 * (steps >= 116) + random.normal(0, 0.6, 120)
    table = pd.DataFrame(columns).rename_axis("ds").reset_index()
    table = table.melt("ds", var_name="unique_id", value_name="y")
    page, _, _ = written(tmp_path, table, h=1, models=["naive"], season_length=4)
    assert "smaller than simply" in page
    assert "the evidence clearly points the other way" in page
