"""A run's settings reach the specifications that leave them unstated."""

import pickle
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import waycast as wc
from support import run_command, simulated_table

TABLE = simulated_table(count=1)
DAYS = simulated_table(count=1, n=60, freq="D")


@dataclass(frozen=True)
class Dated(wc.Naive):
    season_length: Any = 1
    holidays: Any = "auto"
    events: Any = None
    robust: bool = True

    _several_seasons: ClassVar[bool] = True


def planned(table, *models, **options):
    return wc.forecast(table, 1, models, **options).record.plan.models


def said(result):
    return "\n".join(map(str, result.notes))


def test_an_unstated_season_is_one_until_a_table_has_another():
    assert wc.Theta().season_length == 1
    assert wc.Theta() == wc.Theta(1)
    assert repr(wc.Theta()) == "Theta(season_length=1)"
    copies = [replace(wc.Theta(), name="copy"), pickle.loads(pickle.dumps(wc.Theta(name="sent")))]
    models = planned(TABLE, wc.Theta(), wc.Theta(1, name="flat"), wc.Theta(2, name="own"), *copies)
    assert [model.season_length for model in models] == [4, 1, 2, 4, 4]


def test_the_season_reaches_nested_models_but_not_through_a_profile():
    nested = wc.Ensemble([wc.BoxCox(wc.AutoETS()), wc.Profile(wc.Theta(), 2), wc.ARIMA((1, 0, 0))])
    stated = wc.Ensemble([wc.BoxCox(wc.AutoETS(6)), *nested.models[1:]])
    assert planned(TABLE, nested, season_length=6) == (stated,)


@pytest.mark.parametrize("freq", ["QS", "15min"])
def test_a_bare_specification_forecasts_as_its_name_does(freq):
    table = simulated_table(count=1, n=200, freq=freq)
    by_name, bare = (wc.forecast(table, 4, [model]).table for model in ("theta", wc.Theta()))
    pd.testing.assert_frame_equal(by_name, bare)


@pytest.mark.parametrize(
    ("stated", "several", "one"),
    [([30, 7], (7, 30), 7), (365, (7, 365), 365), (14, 14, 14), (1, 1, 1)],
)
def test_several_seasons(stated, several, one):
    dated, naive = planned(DAYS, Dated(), "seasonal-naive", season_length=stated)
    assert (dated.season_length, naive.season_length) == (several, one)


def test_a_stated_year_keeps_the_week():
    days = pd.date_range("2020-01-01", periods=1200)
    y = (2 + np.sin(days.day_of_year / 365 * 2 * np.pi)) * np.where(days.day_of_week < 5, 100, 70)
    table = pd.DataFrame({"unique_id": "a", "ds": days, "y": y})
    means = wc.forecast(table[:-100], 100, [wc.Theta()], season_length=365).table["Theta"]
    np.testing.assert_allclose(means, y[-100:], rtol=0.1)


def test_the_note_on_the_season_is_true():
    assert "taken to be 4;" in said(wc.forecast(TABLE, 1, [wc.Theta()]))
    assert "taken to be 4 for Theta;" in said(wc.forecast(TABLE, 1, ["theta", "naive"]))
    assert "season" not in said(wc.forecast(TABLE, 1, [wc.Theta(2), "naive"]))
    assert "Theta: it keeps its own" in said(wc.forecast(TABLE, 1, [wc.Theta(2)], season_length=4))
    assert "no model has a season" in said(wc.forecast(TABLE, 1, ["naive"], season_length=4))


def test_options_go_to_fields_of_their_names():
    models = [wc.BoxCox(Dated()), Dated(holidays="US"), "naive"]
    result = wc.forecast(DAYS, 1, models, holidays="KR", robust=False)
    nested, own, _ = result.record.plan.models
    assert (nested.model.robust, own.robust, own.holidays) == (False, False, "US")
    assert "KR" in nested.model.holidays
    assert "Dated: it keeps its own holidays" in said(result)
    assert "Naive: it takes no holidays" in said(result)
    assert planned(DAYS, Dated(), holidays=None)[0].holidays is None
    assert planned(DAYS, "naive", holidays="none", robust=False) == (wc.Naive(),)


@pytest.mark.parametrize(
    ("table", "model", "options", "message"),
    [
        (DAYS, "theta", {"holidays": "KR"}, "none of the models takes --holidays"),
        (DAYS, "theta", {"events": DAYS.assign(name="x")}, "none of the models takes --events"),
        (DAYS, Dated(holidays="US"), {"holidays": None}, "states its own"),
        (TABLE, Dated(), {"holidays": "KR"}, "shorter than a month"),
        (TABLE, "theta", {"season_length": []}, "empty"),
        (TABLE, "theta", {"robust": "no"}, "True or False"),
    ],
)
def test_what_no_model_can_honour_is_refused(table, model, options, message):
    for workflow in (wc.forecast, wc.backtest):
        with pytest.raises(wc.WaycastError, match=message):
            workflow(table, 1, [model], **options)


def test_scikit_learn_clones_and_sets_specifications():
    clone = pytest.importorskip("sklearn.base").clone
    model = wc.BoxCox(wc.ARIMA([1, 0, 0]), lam=0, name="mine")
    assert clone(model) == model
    assert model.get_params()["model__order"] == (1, 0, 0)
    assert model.set_params(lam=1, model__order=(2, 0, 0)).model == wc.ARIMA((2, 0, 0))
    assert planned(TABLE, clone(wc.Theta())) == (wc.Theta(4),)
    with pytest.raises(wc.WaycastError, match="a setting of mine"):
        model.set_params(power=1)


def test_a_saved_table_remembers_how_it_was_read(tmp_path):
    hours = simulated_table(count=1, n=24 * 12, freq="h")
    hours = hours[hours["ds"].dt.day != 11]
    first, options = hours[: 24 * 8], {"freq": "D", "aggregate": "sum", "gaps": "zero"}
    wc.forecast(first, 1, ["seasonal-naive"], **options).save(tmp_path / "saved")
    expected = [0, hours["y"][-24:].sum()]
    saved = wc.load(tmp_path / "saved")
    assert_array_equal(saved.update(hours).fit("s0").y[-2:], expected)
    assert np.isnan(saved.update(hours, gaps="missing").fit("s0").y[-2])
    hours.to_csv(tmp_path / "hours.csv", index=False)
    ended = run_command("forecast", tmp_path / "hours.csv", "-H", 7, "--load", tmp_path / "saved")
    assert [float(row.split(",")[2]) for row in ended.output.splitlines()[-2:]] == expected


def test_the_command_line_takes_the_settings(tmp_path):
    DAYS.to_csv(tmp_path / "days.csv", index=False)
    command = ("forecast", tmp_path / "days.csv", "-H", 1, "--models", "seasonal-naive")
    ended = run_command(*command, "--season-length", "4,28", "--holidays", "none", "--no-robust")
    assert float(ended.output.splitlines()[1].split(",")[2]) == DAYS["y"].iloc[-4]
    assert "none of the models takes" in run_command(*command, "--holidays", "KR").errors
    assert "whole numbers" in run_command(*command, "--season-length", "week").errors
    assert run_command("--version")[:2] == (0, f"waycast {wc.__version__}\n")
