from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import waycast as wc
from support import simulated_table

TABLE = simulated_table()


def plain_scores(rows, model):
    rows = rows.dropna(subset="y")
    y, point = rows["y"].to_numpy(), rows[model].to_numpy()
    error, norm = y - point, np.linalg.norm
    ends = {0.025: "lo-95", 0.1: "lo-80", 0.9: "hi-80", 0.975: "hi-95"}
    misses = {p: y - rows[f"{model}-{end}"] for p, end in ends.items()}
    return {
        "n": len(y),
        "mae": np.abs(error).mean(),
        "rmse": np.sqrt(np.square(error).mean()),
        "mse": np.square(error).mean(),
        "mape": 100 * np.abs(error / y).mean(),
        "mare": np.abs(error / y).mean(),
        "smape": (200 * np.abs(error) / (np.abs(y) + np.abs(point))).mean(),
        "ec": 1 - norm(error) / (norm(y) + norm(point)),
        "coverage_80": 100 * ((misses[0.1] >= 0) & (misses[0.9] <= 0)).mean(),
        "coverage_95": 100 * ((misses[0.025] >= 0) & (misses[0.975] <= 0)).mean(),
        "pinball": np.mean([np.maximum(p * miss, (p - 1) * miss) for p, miss in misses.items()]),
    }


@pytest.mark.parametrize("by", ["model", "series", "horizon", "cutoff", ["series", "horizon"]])
def test_plain_numpy_agrees(by):
    trial = wc.backtest(TABLE.drop(index=[44, 93]), 3, ["theta", "naive"], origins=6)
    points = trial.table.assign(horizon=trial.table.index % 3 + 1)
    scores = trial.scores(by=by)
    keys = list(scores.columns[: scores.columns.get_loc("model")])
    assert len(scores) == 2 * (len(points[keys].drop_duplicates()) if keys else 1)
    for _, row in scores.iterrows():
        expected = plain_scores(points[(points[keys] == row[keys]).all(axis=1)], row["model"])
        assert row[list(expected)].to_dict() == pytest.approx(expected)
        assert row["reason"] == ""


def test_utilsforecast_takes_the_table_and_agrees():
    losses = pytest.importorskip("utilsforecast.losses")
    from utilsforecast.evaluation import evaluate

    trial = wc.backtest(TABLE.assign(depot="x"), 8, ["theta"], origins=1)
    metrics = [losses.mae, losses.rmse, losses.mse, losses.mape, losses.smape]
    metrics += [partial(losses.mase, seasonality=4), losses.coverage, losses.mqloss]
    train = TABLE[TABLE["ds"] <= trial.table["cutoff"][0]]
    peer = evaluate(trial.table, metrics, train_df=train, level=[80, 95])
    peer = peer.pivot(index="unique_id", columns="metric", values="Theta")
    peer = peer.rename(columns=lambda name: name.replace("level", "").replace("mqloss", "pinball"))
    percent = {"mape": 100, "smape": 200, "coverage_80": 100, "coverage_95": 100}
    for name in peer:
        assert_allclose(trial.scores(by="series")[name], peer[name] * percent.get(name, 1))


def test_an_undefined_score_is_nan_with_a_reason():
    columns = {
        "zeros": np.zeros(12),
        "fine": np.arange(1.0, 13),
        "unseen": [1.0, 2] + [np.nan] * 10,
    }
    table = pd.DataFrame(columns).rename_axis("ds").reset_index()
    table = table.melt("ds", var_name="unique_id", value_name="y")
    scores = wc.backtest(table, 2, ["naive"], origins=2).scores(by="series").set_index("unique_id")
    assert scores.loc["zeros", ["mae", "smape"]].tolist() == [0, 0]
    assert scores.loc["zeros", ["mape", "mare", "mase", "ec"]].isna().all()
    assert all(word in scores["reason"]["zeros"] for word in ("MAPE", "MASE", "equality"))
    assert scores["reason"]["fine"] == ""
    assert scores["reason"]["unseen"].startswith("no point")


@pytest.mark.parametrize("by", ["level", "week", None, 3])
def test_unknown_groups_are_refused(by):
    with pytest.raises(wc.WaycastError, match="by must be one of"):
        wc.backtest(TABLE, 1, ["naive"]).scores(by=by)
