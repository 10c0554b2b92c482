import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import run_command, shared_file, simulated_table
from waycast.cli._output import aligned
from waycast.models.catalog import MODEL_NAMES


@pytest.fixture(autouse=True)
def ports(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = simulated_table()
    table.to_csv("ports.csv", index=False)
    return table


def printed(*arguments):
    ended = run_command(*arguments)
    assert ended.code == 0, ended.errors
    return pd.read_csv(io.StringIO(ended.output))


def test_a_pipe_gets_csv_and_the_notes_go_aside(ports):
    program = [sys.executable, "-m", "waycast", "forecast", "-", "-H", "4"]
    ended = subprocess.run(program, input=ports.to_csv(index=False), text=True, capture_output=True)
    table, expected = pd.read_csv(io.StringIO(ended.stdout)), wc.forecast(ports, 4).table
    assert list(table) == list(expected)
    assert_allclose(table.iloc[:, 2:], expected.iloc[:, 2:])
    assert list(table["ds"][:2]) == ["2013-01-01", "2013-04-01"]
    assert "note: the time step is 1 quarter" in ended.stderr


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_name_forecasts(name, ports):
    ports[: None if name == "pooled-mlp" else 48].to_csv("some.csv", index=False)
    table = printed("forecast", "some.csv", "-H", 2, "--models", name)
    assert table.iloc[:, 2].between(80, 140).all()
    assert name in run_command("forecast", "--help").output


def test_options_reach_the_workflow():
    options = "--models seasonal-naive,Naive --level 50 --season-length 1 --hierarchy unique_id"
    table = printed("forecast", "ports.csv", "-H", 2, *options.split(), "--reconcile", "bottom_up")
    assert list(table["SeasonalNaive-hi-50"]) == list(table["Naive-hi-50"])
    assert table["Naive"][0] == pytest.approx(table["Naive"][2::2].sum())


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_results_go_to_a_file(name):
    ended = run_command("forecast", "ports.csv", "-H", 3, "--models", "naive", "-o", name)
    assert ended.output == ""
    assert len(wc.read(name, value="Naive")) == 9


def test_future_covariates(ports):
    strike = (np.arange(len(ports)) % 7 == 3).astype(int)
    ports.assign(y=ports["y"] - 50 * strike, strike=strike).to_csv("ports.csv", index=False)
    pd.DataFrame({"ds": ["2013-01-01", "2013-04-01"], "strike": [1, 0]}).to_csv(
        "f.csv", index=False
    )
    table = printed("forecast", "ports.csv", "-H", 2, "--covariates", "strike", "--future", "f.csv")
    assert (table["Auto"][::2] < 80).all()
    assert (table["Auto"][1::2] > 95).all()


def test_saved_models_forecast_again_and_take_newer_rows(ports):
    ports[ports["ds"] < "2012"].to_csv("early.csv", index=False)
    first = printed("forecast", "early.csv", "-H", 2, "--models", "naive,theta", "--save", "m.wc")
    assert printed("forecast", "-H", 2, "--load", "m.wc").equals(first)
    later = printed("forecast", "ports.csv", "-H", 1, "--load", "m.wc")
    assert list(later["Naive"]) == list(ports["y"][47::48])


def test_backtest_prints_scores_and_a_verdict(ports):
    options = "-H 3 --models theta,naive --origins 4 --refit never --by horizon --forecasts all.csv"
    ended = run_command("backtest", "ports.csv", *options.split(), "--report", "r.html")
    expected = wc.backtest(ports, 3, ["theta", "naive"], 4, refit=False).scores("horizon")
    assert_allclose(pd.read_csv(io.StringIO(ended.output))["mae"], expected["mae"])
    assert len(pd.read_csv("all.csv")) == 36
    assert "Theta ranks best" in ended.errors


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("forecast absent.csv -H 2", "absent.csv"),
        ("forecast -H 2", "FILE"),
        ("forecast ports.csv -H 0", "horizon"),
        ("forecast ports.csv -H 2 --models prophet", "auto-arima"),
        ("forecast ports.csv -H 2 --level wide", "--level"),
        ("forecast ports.csv -H 2 -o ports.csv", "input"),
        ("forecast ports.csv -H 2 --report ./ports.csv", "input"),
        ("forecast ports.csv -H 2 -o a.csv --report a.csv", "one file"),
        ("forecast ports.csv -H 2 --reconcile ols", "hierarchy"),
        ("forecast -H 2 --load m.wc --models naive", "--models"),
        ("backtest ports.csv -H 2 --refit sometimes", "--refit"),
        ("backtest ports.csv -H 2 --by level", "--hierarchy"),
        ("backtest ports.csv -H 60", "horizon"),
    ],
)
def test_bad_input_exits_with_one_message(arguments, cause, ports):
    ended = run_command(*arguments.split())
    assert (ended.code, ended.output, ended.errors.count("\n")) == (2, "", 1)
    assert cause in ended.errors
    assert len(pd.read_csv("ports.csv")) == len(ports)


def test_names_cannot_drive_the_terminal():
    text = aligned(pd.DataFrame({"unique_id": ["\x1b[2J[bold]부산"], "y": [1.5]}))
    assert "\\x1b[2J[bold]부산" in text


def test_the_demo_backtests_and_forecasts_each_series():
    output = run_command("demo").output
    assert output.count("coverage_95") == 3
    assert "1961-12-01" in output
    assert "Thanksgiving Day (28 Nov 2024)" in output


def test_all_seoul_series_get_intervals():
    table = printed("forecast", shared_file("data/seoul_road_accidents_monthly.csv"), "-H", 12)
    assert len(table) == 75 * 12
    assert (table["Auto-lo-95"] <= table["Auto"]).all()
    assert (table["Auto"] < table["Auto-hi-95"]).all()
