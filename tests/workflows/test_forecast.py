import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from support import simulated_series, simulated_table

TABLE = simulated_table()
REGRESSION = wc.ARIMA((1, 0, 0))


def messages(result, series=None):
    return "\n".join(note.message for note in result.notes if note.series == series)


def with_price():
    whole = simulated_table(n=52).assign(price=np.random.default_rng(7).normal(size=156), depot="x")
    whole["y"] += 20 * whole["price"]
    past = whole["ds"] < "2013-01-01"
    return whole[past], whole[~past]


def test_the_table_holds_each_series_own_forecast():
    table = TABLE.drop(index=[46, 47]).assign(depot="x")
    rows = wc.forecast(table, 4, [wc.Theta(4), "naive"], level=(95, 80)).table
    ends = ["", "-lo-95", "-lo-80", "-hi-80", "-hi-95"]
    assert list(rows) == ["unique_id", "ds", *(m + end for m in ("Theta", "Naive") for end in ends)]
    for name, own in table.groupby("unique_id"):
        made, expected = rows[rows["unique_id"] == name], wc.Theta(4).fit(own["y"]).forecast(4)
        assert_array_equal(made["Theta"], expected.mean)
        assert_array_equal(made[["Theta-lo-80", "Theta-hi-80"]].T, expected.interval(80))
        assert list(made["ds"]) == list(pd.date_range(own["ds"].max(), periods=5, freq="QS")[1:])


def test_threads_change_nothing():
    table = simulated_table(count=9).drop(index=[5, 100])
    one, many = (wc.forecast(table, 3, ["auto-ets", "auto-arima"], threads=n) for n in (1, 4))
    assert_frame_equal(one.table, many.table, check_exact=True)
    assert one.notes == many.notes


def test_one_bad_series_falls_back_with_a_note():
    table = TABLE.copy()
    table.loc[3, "y"] = -5
    table.loc[48:95, "y"] = np.nan
    table.loc[100, "y"] = np.inf
    result = wc.forecast(table, 2, [wc.BoxCox(wc.Naive(), lam=0)])
    means = result.table["BoxCox"].to_numpy().reshape(3, 2)
    assert_array_equal(means[0], wc.Theta(4).fit(table["y"][:48]).forecast(2).mean)
    assert np.isnan(means[1]).all()
    assert np.isfinite(means[2]).all()
    assert "fell back to Theta" in messages(result, "s0")
    assert "no forecast could be made" in messages(result, "s1")
    assert "infinite" in messages(result, "s2")
    assert_array_equal(np.isnan(result.sample(2)).all(axis=(0, 2)), [False, True, False])


def test_future_alone_names_the_covariates():
    past, future = with_price()
    result = wc.forecast(past, 4, [REGRESSION, "naive"], future=future[::-1])
    fit = REGRESSION.fit(past["y"][:48], past[["price"]][:48])
    assert_allclose(result.table["ARIMA"][:4], fit.forecast(4, future[["price"]][:4]).mean)
    named = wc.forecast(past, 4, [REGRESSION, "naive"], covariates="price", future=future)
    assert_frame_equal(named.table, result.table)
    assert "takes no covariates" in messages(result)
    assert "not used" not in messages(result)
    assert_allclose(
        result.sample(2000, model="ARIMA").mean(axis=0).ravel(), result.table["ARIMA"], atol=1
    )


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_tables_come_back_in_kind(library, tmp_path):
    module = pytest.importorskip(library)
    convert = module.from_pandas if library == "polars" else module.table
    past, future = with_price()
    options = {"models": [REGRESSION, "naive"], "hierarchy": "depot/unique_id"}
    expected = wc.forecast(past, 4, future=future, **options).table
    future.drop(columns="y").to_csv(tmp_path / "future.csv", index=False)
    for ahead in (convert(future), tmp_path / "future.csv"):
        table = wc.forecast(convert(past), 4, future=ahead, **options).table
        assert type(table) is type(convert(past))
        assert_allclose(table["ARIMA"].to_numpy(), expected["ARIMA"])
    trial = wc.backtest(convert(past), 2, **options)
    assert type(trial.scores(by="level")) is type(table)
    assert "ARIMA" in trial.compare().verdict


def test_the_reading_options_are_passed_on():
    events = pd.DataFrame({"unique_id": list("aaab"), "ds": [1, 1, 3, 2], "y": [1, 2, 4, 5]})
    options = {"freq": 1, "aggregate": "sum", "gaps": "zero", "hierarchy": "unique_id"}
    rows = wc.backtest(events, 1, "naive", reconcile="base", **options).table
    assert rows["Naive"].tolist() == [3, 5, 3, 0, 0, 5]
    assert wc.forecast(events, 1, "naive", **options).table["Naive"].tolist() == [4, 4, 0]


def test_unused_numeric_columns_are_noted():
    assert "not used: 'price'" in messages(wc.forecast(with_price()[0], 1, "naive"))


def test_covariates_are_honoured_or_refused():
    past, future = with_price()
    for options, message in [
        ({"covariates": ["price"]}, "future"),
        ({"future": future.drop(columns="price")}, "shares numeric columns"),
        ({"future": future, "models": ["naive"]}, "none of the models"),
        ({"future": future[1:]}, "s0"),
    ]:
        with pytest.raises(wc.WaycastError, match=message):
            wc.forecast(past, 4, **{"models": [REGRESSION]} | options)


def test_paths_of_separate_series_are_independent():
    twins = pd.concat([TABLE[:48], TABLE[:48].assign(unique_id="twin")])
    result = wc.forecast(twins, 2, ["naive", "theta"])
    paths = result.sample(4000, seed=3, model="Naive")
    assert paths.shape == (4000, 2, 2)
    assert abs(np.corrcoef(paths[:, :, 0].T)[0, 1]) < 0.06
    assert_allclose(np.quantile(paths, 0.9, axis=0).ravel(), result.table["Naive-hi-80"], rtol=0.02)
    assert not np.array_equal(paths, result.sample(4000, seed=4, model="Naive"))
    with pytest.raises(wc.WaycastError, match="Naive, Theta"):
        result.sample(5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h": 0}, "horizon"),
        ({"models": []}, "empty"),
        ({"models": ["naive", wc.Naive()]}, "two columns"),
        ({"models": [wc.Naive]}, "specification"),
        ({"level": 0.95}, "percentage"),
        ({"threads": 0}, "threads"),
        ({"season_length": 4.0}, "whole number"),
        ({"covariates": ["rain"]}, "lacks the columns rain"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(wc.WaycastError, match=message):
        wc.forecast(TABLE, **{"h": 1, "models": ["naive"]} | options)


def test_the_season_length_can_be_given():
    table = pd.DataFrame({"unique_id": 7, "ds": range(20), "y": simulated_series(20)})
    rows = wc.forecast(table, 4, "seasonal-naive", level=None, season_length=4).table
    assert rows.to_numpy().tolist() == [[7, 20 + step, table["y"][16 + step]] for step in range(4)]


_LONG_BATCH = """
import signal, threading, numpy as np, pandas as pd, waycast as wc
signal.signal(signal.SIGINT, signal.default_int_handler)
class Announcing(wc.AutoARIMA):
    def fit(self, y, X=None):
        print("fitting", flush=True)
        return super().fit(y, X)
series, ds = np.divmod(np.arange(200_000), 2000)
table = pd.DataFrame({"unique_id": series, "ds": ds, "y": np.random.default_rng(0).random(len(ds))})
try:
    wc.backtest(table, 3, [Announcing(24)], origins=1000, threads=2)
except KeyboardInterrupt:
    print("threads left:", threading.active_count() - 1)
"""


def test_ctrl_c_stops_a_batch_and_its_threads():
    with subprocess.Popen(
        [sys.executable, "-c", _LONG_BATCH], stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert "threads left: 0" in child.communicate(timeout=30)[0]
        finally:
            child.kill()
