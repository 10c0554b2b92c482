import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from support import simulated_series, simulated_table

MODEL = wc.ARIMA((1, 0, 0))
Y = simulated_series(40)
SERIES = pd.DataFrame({"unique_id": "s", "ds": range(1, 41), "y": Y})


@settings(max_examples=15)
@given(
    origins=st.integers(1, 5),
    step=st.integers(1, 4),
    refit=st.sampled_from([True, False, 2, 3]),
    window=st.sampled_from([None, 12, 100]),
)
def test_schedules_equal_a_plain_loop(origins, step, refit, window):
    trial = wc.backtest(SERIES, 3, [MODEL], origins, step, refit, window=window, season_length=4)
    cutoffs = [37 - step * back for back in reversed(range(origins))]
    assert trial.table["cutoff"].tolist() == np.repeat(cutoffs, 3).tolist()
    assert_array_equal(trial.table["y"], Y[trial.table["ds"] - 1])
    scaled = []
    for index, cutoff in enumerate(cutoffs):
        known = Y[:cutoff][-(window or cutoff) :]
        if index % (int(refit) or origins) == 0:
            fit = MODEL.fit(known)
        else:
            fit = fit.update(Y[cutoff - step : cutoff])
        rows = trial.table[trial.table["cutoff"] == cutoff]
        assert_allclose(rows["ARIMA"], fit.forecast(3).mean)
        assert_allclose(rows["ARIMA-hi-95"], fit.forecast(3).interval(95)[1])
        scaled.append(np.abs(rows["y"] - rows["ARIMA"]) / np.abs(known[4:] - known[:-4]).mean())
    assert trial.scores()["mase"][0] == pytest.approx(np.mean(scaled))


@pytest.mark.parametrize("refit", [True, False, 2])
def test_threads_change_nothing(refit):
    table = simulated_table().drop(index=[5, 90])
    one, many = (wc.backtest(table, 3, ["auto-ets"], refit=refit, threads=n) for n in (1, 4))
    assert_frame_equal(one.table, many.table, check_exact=True)
    assert one.notes == many.notes


def test_short_series_give_the_origins_that_they_can():
    table = pd.concat(
        [SERIES[:2].assign(unique_id="none"), SERIES[:5].assign(unique_id="two"), SERIES]
    )
    trial = wc.backtest(table, 3, ["naive"], origins=4)
    assert trial.table.groupby("unique_id")["cutoff"].nunique().to_dict() == {"s": 4, "two": 2}
    assert "none: it is long enough for 0 of the 4 origins" in map(str, trial.notes)
    with pytest.raises(wc.WaycastError, match="shorter"):
        wc.backtest(SERIES, 40, ["naive"])


def test_a_failed_update_is_refitted_with_a_note():
    table = SERIES.assign(y=np.where(SERIES["ds"] == 36, -1, Y))
    trial = wc.backtest(table, 2, [wc.BoxCox(wc.Naive(), lam=0)], refit=False)
    assert trial.table["BoxCox"].notna().all()
    assert any("refitted where an update failed" in note.message for note in trial.notes)


@pytest.mark.parametrize("refit", [True, False])
def test_covariates_take_their_true_future_values(refit):
    price = np.random.default_rng(5).normal(size=40)
    table = SERIES.assign(price=price, y=Y + 500 * price)
    scores = wc.backtest(table, 3, [MODEL, "naive"], refit=refit, covariates=["price"]).scores()
    assert scores["mae"][0] < 15 < 200 < scores["mae"][1]


@pytest.mark.parametrize(
    "options", [{"origins": 0}, {"step": 0}, {"refit": -1}, {"refit": "never"}, {"window": 0}]
)
def test_bad_schedules_are_refused(options):
    with pytest.raises(wc.WaycastError, match=next(iter(options))):
        wc.backtest(SERIES, 1, ["naive"], **options)
