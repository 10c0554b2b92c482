"""The report on holidays, events and outliers, and the way it speaks of time."""

import base64
import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import waycast as wc
from calendar_series import as_table, noisy, usual_days, usual_hours
from support import run_command, simulated_table
from waycast.data.time.grid import DAY, HOUR, WEEK, TimeGrid
from waycast.plots.chart import Chart
from waycast.report.charts import fit_picture
from waycast.report.evidence import BacktestEvidence, spread_origins
from waycast.report.ticks import time_marks
from waycast.workflows.records import duration

SVG = "{http://www.w3.org/2000/svg}"


def pictures(page):
    found = re.findall(r'svg\+xml;base64,([^"]*)', page)
    return [ElementTree.fromstring(base64.b64decode(one)) for one in found]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    days = pd.date_range("2021-01-04", "2024-09-22")
    fairs = [pd.date_range(f"{year}-10-10", periods=3) for year in range(2021, 2025)]
    y = noisy(usual_days(days, "DE"), 0.01) * np.where(days.isin(np.concatenate(fairs)), 1.5, 1)
    y["2024-08-20"] *= 4
    as_table(road=y).to_csv(folder / "in.csv", index=False)
    events = [{"name": "<Fair>", "start": fair[0], "end": fair[-1]} for fair in fairs]
    pd.DataFrame(events).to_csv(folder / "events.csv", index=False)
    options = "--holidays", "DE", "--events", folder / "events.csv", "--report", folder / "r.html"
    assert run_command("forecast", folder / "in.csv", "-H", 28, *options).code == 0
    return (folder / "r.html").read_text(encoding="utf-8")


def test_effects_are_given_in_words(page):
    holiday = re.search(r"Unity Day \(3 Oct 2024\), (\d+)% below a usual Thursday", page)
    assert int(holiday[1]) == pytest.approx(100 * (1 - 0.55 / 1.05), abs=4)
    fair = re.search(r"&lt;Fair&gt; \(10 Oct to 12 Oct 2024\), (\d+)% above usual such", page)
    assert int(fair[1]) == pytest.approx(50, abs=8)


def test_the_chart_names_holidays_and_marks_outliers(page):
    chart = pictures(page)[0]
    words = [text.text for text in chart.iter(f"{SVG}text")]
    assert "<Fair>" in words
    assert any("Unity Day" in word for word in words)
    (observed, *_) = (path for path in chart.iter(f"{SVG}path") if len(path.get("d")) > 1000)
    points = np.array(observed.get("d")[1:].split(), float).reshape(-1, 2)
    rings = np.array([[one.get("cx"), one.get("cy")] for one in chart.iter(f"{SVG}circle")], float)
    assert np.abs(rings - points[points[:, 1].argmin()]).max(axis=1).min() <= 0.6


def test_it_speaks_of_weeks_and_years(page):
    for words in ("4 weeks ahead", "the same period 1 year before", "repeating the last week"):
        assert words in page
    assert re.search(r"Tested from 8 past origins over 1 year", page)
    assert "little evidence" not in page


def test_origins_close_together_are_called_little_evidence(tmp_path):
    trial = wc.backtest(wc.datasets.town_passengers(), 28, ["calendar"], refit=False, holidays="US")
    wc.write_report(tmp_path / "r.html", backtest=trial)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "little evidence for a forecast of 4 weeks" in page
    assert "Labor Day" in page


@pytest.mark.parametrize("h", [1, 24])
def test_hours_are_tested_at_all_times_against_last_week(h):
    table = as_table(a=noisy(usual_hours(pd.date_range("2024-01-01", periods=3000, freq="h"))))
    origins, step = spread_origins(wc.forecast(table, h, ["naive"]).record)
    trial = wc.backtest(table, h, ["naive"], origins, step, refit=False)
    cutoffs = trial.table["cutoff"]
    assert cutoffs.dt.hour.nunique() == 8
    assert cutoffs.max() - cutoffs.min() > pd.Timedelta(weeks=3)
    assert BacktestEvidence(trial.record).season == 168


@pytest.mark.parametrize(
    ("steps", "grid", "words"),
    [
        (28, TimeGrid("microsecond", DAY), "4 weeks"),
        (10, TimeGrid("microsecond", DAY), "10 days"),
        (48, TimeGrid("microsecond", HOUR), "2 days"),
        (52, TimeGrid("microsecond", WEEK), "1 year"),
        (10, TimeGrid("weekday"), "2 weeks"),
        (18, TimeGrid("month"), "18 months"),
        (8, TimeGrid("month", 3), "2 years"),
        (3, TimeGrid("number"), "3 steps"),
    ],
)
def test_durations(steps, grid, words):
    assert duration(steps, grid) == words


@given(st.integers(-(10**9), 4 * 10**9), st.floats(1, 9.5))
def test_an_axis_of_any_span_has_a_few_marks_on_it(start, digits):
    end = start + 10**digits
    places = [place for place, _ in time_marks(start, end, 10)]
    assert 1 <= len(places) <= 11
    assert start <= places[0] <= places[-1] <= end


@given(st.lists(st.floats(-1e100, 1e100) | st.just(np.nan), min_size=1, max_size=8), st.booleans())
def test_any_values_are_drawn_as_finite_numbers(values, dated):
    times = pd.date_range("2024", periods=len(values)) if dated else pd.RangeIndex(len(values))
    y = np.array(values)
    (picture,) = pictures(fit_picture(Chart("a", times, y, []), y[::-1]))
    paths = [path.get("d") for path in picture.iter(f"{SVG}path")]
    assert all(re.fullmatch(r"[\d. MHVhvZ-]+", path) for path in paths)


def test_a_report_on_the_default_model_loads_nothing_slow(tmp_path):
    simulated_table().to_csv(tmp_path / "in.csv", index=False)
    program = (
        "import sys, waycast as wc; t = wc.read('in.csv');"
        "wc.write_report('r.html', wc.forecast(t, 4), wc.backtest(t, 4));"
        "print(sorted({'matplotlib', 'scipy.stats', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path) == b"[]\n"
