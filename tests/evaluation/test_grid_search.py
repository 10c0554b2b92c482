import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import waycast as wc
from support import simulated_series

Y = simulated_series()


@pytest.mark.parametrize("h", [1, 3])
def test_scores_equal_a_plain_loop(h):
    y = Y.copy()
    y[90] = np.nan
    result = wc.grid_search(wc.Theta(), y, {"season_length": [1, 4]}, validation=12, h=h)
    for row in result.table.itertuples():
        fit, errors = wc.Theta(row.season_length).fit(y[:84]), []
        for known in range(84, 96):
            ahead = y[known : known + h]
            errors += list(ahead - fit.update(y[84:known]).forecast(len(ahead)).mean)
        assert_allclose(row.mae, np.nanmean(np.abs(errors)))
        assert row.n == np.isfinite(errors).sum()
    assert result.best == wc.Theta(4)
    assert len(result.fit.y) == 96


def test_dots_reach_into_wrappers_and_threads_change_nothing():
    model = wc.Profile(wc.ARIMA((0, 0, 0)), 4)
    grid = {"model.order": [(0, 0, 0), (0, 1, 1)], "multiplicative": [None, False]}
    result = wc.grid_search(model, Y, grid, threads=1)
    assert result.best.model.order == (0, 1, 1)
    assert set(result.table["multiplicative"]) == {None, False}
    assert_frame_equal(result.table, wc.grid_search(model, Y, grid, threads=3).table)


def test_the_inner_model_can_be_swapped_along_with_its_arguments():
    grid = {"model.season_length": [4], "model": [wc.Naive(), wc.Theta()]}
    assert wc.grid_search(wc.BoxCox(wc.Naive()), Y, grid).best.model == wc.Theta(4)


def test_covariates_reach_every_cell():
    X = {"works": np.random.default_rng(0).integers(0, 2, 96), "level": np.ones(96)}
    result = wc.grid_search(
        wc.ARIMA((0, 1, 1)), Y + 500 * X["works"], {"method": ["ml", "css"]}, X=X, h=2
    )
    assert (result.table["mae"] < 15).all()
    assert_allclose(result.fit.params["works"], 500, rtol=0.02)


def test_a_failed_cell_comes_last_with_its_cause():
    result = wc.grid_search(wc.SeasonalNaive(1), Y, {"season_length": [0, 90, 4]})
    assert result.table["season_length"].tolist() == [4, 0, 90]
    assert result.table["error"].astype(bool).tolist() == [False, True, True]
    assert "at least 1" in repr(result)


@pytest.mark.parametrize(
    ("grid", "options", "cause"),
    [
        ({}, {}, "grid must map"),
        ({"lags": [1]}, {}, "an argument of Theta must be one of season_length"),
        ({"season_length": 4}, {}, "at least one value"),
        ({"season_length.x": [4]}, {}, "no model"),
        ({"season_length": [0]}, {}, "every cell of the grid failed"),
        ({"season_length": [4]}, {"validation": 96}, "leave some for fitting"),
        ({"season_length": [4]}, {"h": 50}, "at least h"),
        ({"season_length": [4]}, {"metric": "r2"}, "metric"),
        ({"season_length": [4]}, {"X": np.arange(96)}, "takes no covariates"),
    ],
)
def test_bad_arguments_are_refused(grid, options, cause):
    with pytest.raises(wc.WaycastError, match=cause):
        wc.grid_search(wc.Theta(), Y, grid, **options)


def test_a_metric_that_the_data_rules_out_is_refused():
    with pytest.raises(wc.WaycastError, match="zero"):
        wc.grid_search(wc.Theta(), np.append(Y, 0), {"season_length": [4]}, metric="mape")
