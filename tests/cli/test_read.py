import pandas as pd

import waycast as wc
from support import run_command


def test_it_shows_the_reading_and_writes_the_clean_table(tmp_path):
    source, target = tmp_path / "in.csv", tmp_path / "clean.csv"
    source.write_text("port;Jan 2024;Feb 2024;Mar 2024\nNorth;1.950,5;n/a;7\nSouth;4;5;6\n")
    code, out, _ = run_command("read", str(source), "-o", str(target))
    assert code == 0
    assert out.startswith("2 series, 5 values, from 2024-01-01 to 2024-03-01, in steps of 1 month")
    assert "North 2024-01-01 2024-03-01 3 1 1950.5, 7" in " ".join(out.split())
    assert "note: the time step is 1 month" in out
    pd.testing.assert_frame_equal(pd.read_csv(target, parse_dates=["ds"]), wc.read(source))
    assert run_command("read", str(source), "-o", str(source))[0] == 2


def test_events_are_counted_once_on_their_way_to_a_forecast(tmp_path):
    source = tmp_path / "crashes.csv"
    source.write_text("month,kind\n2024-01,a\n2024-03,a\n2024-03,b\n2024-03,a\n")
    assert "--aggregate count" in run_command("read", str(source))[2]
    options = "-H", "1", "--models", "naive", "--aggregate", "count"
    assert "2024-04-01,3.0" in run_command("forecast", str(source), *options)[1]


def test_a_quarterly_column_among_months_is_forecast_by_quarters(tmp_path):
    months = pd.date_range("2020-01-01", periods=34, freq="MS")
    table = pd.DataFrame(
        {"month": months, "trips": months.month * 7.5, "deaths": months.month + 0.5}
    )
    table.loc[months.month % 3 != 1, "deaths"] = None
    table.to_csv(tmp_path / "in.csv", index=False)
    ended = run_command("forecast", tmp_path / "in.csv", "-H", 2, "--models", "seasonal-naive")
    assert [row.split(",")[:3] for row in ended.output.splitlines()[1:]] == [
        ["trips", "2022-11-01", "82.5"],
        ["trips", "2022-12-01", "90.0"],
        ["deaths", "2023-01-01", "1.5"],
        ["deaths", "2023-04-01", "4.5"],
    ]


def test_a_result_too_long_for_a_sheet_is_refused_before_fitting(tmp_path, monkeypatch):
    (tmp_path / "in.csv").write_text("t,a,b\n1,5,6\n2,7,9\n3,4,4\n")
    for verb, option in (("forecast", "-o"), ("backtest", "--forecasts")):
        monkeypatch.setattr(wc, verb, None)
        ended = run_command(verb, tmp_path / "in.csv", "-H", 600_000, option, tmp_path / "o.xlsx")
        assert (ended.code, "a sheet holds" in ended.errors) == (2, True)
