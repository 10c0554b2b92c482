import functools
import io
from types import SimpleNamespace

import pandas as pd
import pytest

import waycast as wc
from support import run_command
from waycast.cli import identify


@pytest.fixture
def run(tmp_path, monkeypatch):
    air = wc.datasets.air_passengers().assign(unique_id="air")
    pd.concat([air, air[:3].assign(unique_id="new")]).to_csv(tmp_path / "in.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return functools.partial(run_command, "identify", "in.csv")


def test_a_pipe_gets_one_table_and_a_bad_series_only_a_note(run):
    code, out, err = run("--lags", "13", "--order", "0,1,1,0,1,1")
    table = pd.read_csv(io.StringIO(out)).set_index("section")
    assert code == 0
    assert "new: the series is too short" in err
    assert table.loc["acf", "value"].round(3).tolist()[::12] == [0.948, 0.713]
    assert table.loc["coefficients of ARIMA(0,1,1)(0,1,1)[12]", "item"].tolist() == ["ma1", "sma1"]
    assert table.loc["residuals of ARIMA(0,1,1)(0,1,1)[12]", "verdict"].notna().all()


def test_a_terminal_gets_text_and_the_plot_is_written(run, tmp_path, monkeypatch):
    terminal = SimpleNamespace(stdout=SimpleNamespace(isatty=lambda: True))
    monkeypatch.setattr(identify, "sys", terminal)
    code, out, _ = run("--series", "air", "--plot", "acf.png")
    assert code == 0
    assert "== air ==" in out
    assert "the season is strong" in out
    assert (tmp_path / "acf.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--series sea", "the file has air, new"),
        ("--series new", "too short"),
        ("--order 1,x,0", "p,d,q"),
        ("--order 1,0,0,1,0,0 --season-length 1", "seasonal orders need"),
        ("--season-length 0", "season_length"),
        ("--lags 0", "lags"),
        ("--plot acf.png", "choose one with --series"),
        ("--series air --plot in.csv", "must end in"),
        ("--covariates y", "leave out --covariates"),
    ],
)
def test_bad_options_exit_with_their_cause(run, options, cause):
    code, out, err = run(*options.split())
    assert (code, out) == (2, "")
    assert cause in err
