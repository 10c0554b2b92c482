import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import waycast as wc
from hierarchy_support import (
    FORMULA,
    KEYS,
    METHODS,
    assert_coherent,
    by_node,
    dense_projection,
    dense_shrinkage,
    simulated_hierarchy,
    summing_of_keys,
)
from waycast.hierarchy import aggregate
from waycast.workflows.forecast import forecast_from_fits

TABLE = simulated_hierarchy()
SUMMING = summing_of_keys(aggregate(TABLE, FORMULA))
MODEL = wc.ETS("ANN", name="M")


def forecast(table=TABLE, reconcile=METHODS, models=(MODEL,), **options):
    return wc.forecast(table, 3, models, hierarchy=FORMULA, reconcile=reconcile, **options)


def backtest(table=TABLE, reconcile=METHODS, **options):
    options = {"origins": 3, "step": 2, "hierarchy": FORMULA} | options
    return wc.backtest(table, 3, [MODEL], reconcile=reconcile, **options)


def test_the_default_is_mint_on_the_fits_residuals():
    result = forecast(reconcile=None, level=95)
    assert list(result.table) == ["unique_id", "ds", *KEYS, "M", "M-lo-95", "M-hi-95"]
    fits = [MODEL.fit(y) for y in by_node(aggregate(TABLE, FORMULA), "y")]
    residuals = np.array([fit.residuals for fit in fits])
    projection = dense_projection(SUMMING, dense_shrinkage(residuals[:, np.isfinite(residuals[0])]))
    assert_allclose(by_node(result.table, "M"), projection @ [fit.forecast(3).mean for fit in fits])
    assert any("mint_shrink" in note.message for note in result.notes)


def test_several_methods_equal_each_alone():
    every = forecast().table
    assert_array_equal(every["M"], forecast(reconcile="base").table["M"])
    assert_array_equal(every["M/ols-lo-80"], forecast(reconcile="ols").table["M-lo-80"])
    assert_array_equal(every["M/bottom_up-hi-95"][-36:], every["M-hi-95"][-36:])
    assert_allclose(every["M/top_down-hi-95"][:3], every["M-hi-95"][:3])


@pytest.mark.parametrize("method", METHODS)
def test_paths_add_up_and_agree_with_the_intervals(method):
    result = forecast(reconcile=method, models=[wc.Naive(name="M")])
    paths = result.sample(3000, seed=1)
    assert_coherent(paths, SUMMING)
    ends = np.array([by_node(result.table, f"M-{side}-80") for side in ("lo", "hi")])
    assert (
        np.abs((np.quantile(paths, [0.1, 0.9], axis=0) - ends) / (ends[1] - ends[0])).max() < 0.07
    )
    assert np.corrcoef(paths[:, 0, 1], paths[:, 0, 2])[0, 1] == pytest.approx(
        np.sqrt(2 / 3), abs=0.04
    )
    assert_array_equal(result.sample(4, seed=2), result.sample(4, seed=2))


def test_intervals_cover_simulated_walks_with_more_series_than_observations():
    random = np.random.default_rng(0)
    walks = (random.normal(size=(60, 70)) + 0.7 * random.normal(size=70)).cumsum(axis=1) + 200
    leaf, ds = np.divmod(np.arange(walks.size), 70)
    table = pd.DataFrame(
        {"unique_id": leaf, "ds": ds, "y": walks.ravel(), "a": leaf // 2, "b": leaf % 2}
    )
    trial = wc.backtest(
        table, 1, [MODEL], origins=30, refit=False, hierarchy="a * b", reconcile=METHODS[::3]
    )
    assert trial.scores()["coverage_80"].between(73, 87).all()


def drifting_together(seed, drift):
    """Forty noisy leaves on one slow walk, which is too faint for a leaf's model to see."""
    random = np.random.default_rng(seed)
    y = 100 + random.normal(0, 10, (40, 72)) + random.normal(0, drift, 72).cumsum()
    leaf, ds = np.divmod(np.arange(y.size), 72)
    return pd.DataFrame({"unique_id": leaf, "ds": ds, "y": y.ravel()})


@pytest.mark.parametrize(("drift", "least", "most"), [(0, 90, 99), (0.8, 88, 99.5)])
def test_the_total_s_interval_allows_for_drift_that_the_leaves_share(drift, least, most):
    options = {"origins": 1, "hierarchy": "unique_id", "reconcile": ["bottom_up", "mint_shrink"]}
    trials = (wc.backtest(drifting_together(n, drift), 12, [MODEL], **options) for n in range(20))
    scores = pd.concat(trial.scores("level") for trial in trials).query("level == 'total'")
    coverages = scores.groupby("model")["coverage_95"].mean().drop("M")
    assert coverages.between(least, most).all(), coverages


def test_paths_share_that_drift():
    table = drifting_together(1, 0.8)
    result = wc.forecast(table, 12, [MODEL], hierarchy="unique_id", reconcile=["bottom_up"])
    rows, paths = result.table, result.sample(4000)
    widths = (rows["M-hi-95"] - rows["M-lo-95"]).to_numpy().reshape(-1, 12)
    assert widths[0, -1] > 1.5 * np.sqrt(np.square(widths[1:, -1]).sum())
    assert_allclose(np.ptp(np.quantile(paths, [0.025, 0.975], axis=0), axis=0), widths, rtol=0.15)


def hard_tables():
    names, late = TABLE["unique_id"], TABLE["ds"] >= "2008-01-01"
    yield (
        "constant and zero nodes",
        TABLE.assign(
            y=TABLE["y"].mask(TABLE["state"] == "C", 0).mask(TABLE["region"] == "west", 7)
        ),
    )
    yield "all zero", TABLE.assign(y=0.0)
    yield "lines", TABLE.assign(y=(40 - TABLE.index % 40) * (1.0 + TABLE.index // 40))
    yield (
        "around zero",
        TABLE.assign(y=TABLE["y"] - TABLE.groupby("unique_id")["y"].transform("mean")),
    )
    yield "sparse counts", TABLE.assign(y=np.random.default_rng(0).poisson(0.1, len(TABLE)))
    yield "three points", TABLE[TABLE.index % 40 < 3]
    yield "one point", TABLE[TABLE.index % 40 < 1]
    yield "late start", TABLE[late | (TABLE["region"] != "north")]
    yield "a newcomer", TABLE[(names != "A-east-work") | (TABLE.index % 40 == 39)]
    yield "never all together", TABLE[late == (names == "A-east-work")]
    yield "infinities", TABLE.assign(y=TABLE["y"].mask(TABLE.index % 97 == 0, np.inf))
    yield (
        "tiny beside huge",
        TABLE.assign(y=TABLE["y"] * np.where(TABLE["state"] == "A", 1e10, 1e-8)),
    )


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("table", [pytest.param(table, id=name) for name, table in hard_tables()])
def test_hard_input(table, nonnegative):
    result = forecast(table, models=[wc.Theta(name="M")], nonnegative=nonnegative, threads=1)
    rows = result.table
    assert rows["ds"].nunique() == 3
    for column in (f"M/{method}" for method in METHODS):
        assert_coherent(by_node(rows, column), SUMMING)
        assert (rows[f"{column}-lo-95"] <= rows[f"{column}-hi-95"]).all()
        assert rows[column].abs().max() <= 20 * table["y"][np.isfinite(table["y"])].abs().max()
        assert not nonnegative or rows[f"{column}-lo-95"].min() >= 0
    for column in ("M/top_down", "M/mint_shrink"):
        paths = result.sample(20, model=column)
        assert_coherent(paths, SUMMING)
        assert not nonnegative or paths.min() >= 0


def test_nonnegative_paths_do_not_inflate_the_total():
    table = TABLE.assign(y=np.random.default_rng(0).poisson(0.5, len(TABLE)))
    result = forecast(table, "bottom_up", nonnegative=True)
    assert_allclose(result.sample(2000)[:, 0].mean(axis=0), result.table["M"][:3], rtol=0.05)


def test_a_leaf_without_values_spoils_only_its_sums():
    result = forecast(TABLE.assign(y=TABLE["y"].mask(TABLE["unique_id"] == "A-east-work")))
    holds_it = SUMMING[:, 4] == 1
    for method in METHODS:
        assert_array_equal(np.isnan(by_node(result.table, f"M/{method}")).any(axis=1), holds_it)
    assert any("the sums that hold them" in note.message for note in result.notes)


def test_covariates_reach_the_aggregates():
    price = np.random.default_rng(0).normal(size=43)
    table = TABLE.assign(
        price=np.tile(price[:40], 12), y=lambda rows: rows["y"] + 50 * rows["price"]
    )
    stamps = pd.DataFrame(
        {"ds": pd.date_range("2011-01-01", periods=3, freq="QS"), "price": price[40:]}
    )
    future = TABLE[["unique_id"]].drop_duplicates().merge(stamps, how="cross")
    result = forecast(table, "ols", [wc.ARIMA((0, 0, 0), name="M")], future=future)
    assert_allclose(result.table["M"][:3], TABLE["y"].sum() / 40 + 600 * price[40:], atol=25)


def test_kept_fits_give_the_same_result():
    result = forecast(nonnegative=True, proportions="average_proportions")
    parts = result._panel, result._plan, result._fits, result._reconciliation, result._form
    again = forecast_from_fits(*parts)
    assert_frame_equal(again.table, result.table, check_exact=True)


@pytest.mark.parametrize("window", [None, 12])
def test_each_origin_is_a_forecast_from_the_rows_before_it(window):
    table = TABLE.drop(index=[0, 1, 2, 79, 78, 155])
    rows = backtest(table, window=window, proportions="proportion_averages").table
    assert rows.groupby("unique_id")["cutoff"].agg(tuple).nunique() == 1
    for cutoff, made in rows.groupby("cutoff"):
        known = table[
            table["ds"].between(cutoff - pd.DateOffset(months=3 * (window or 99) - 1), cutoff)
        ]
        expected = forecast(known, proportions="proportion_averages").table
        assert_frame_equal(made[list(expected)].reset_index(drop=True), expected)


@pytest.mark.parametrize("refit", [True, False])
def test_data_after_a_cutoff_changes_nothing_made_at_it(refit):
    later = TABLE["ds"] > "2009-07-01"
    noise = np.random.default_rng(0).choice([np.nan, 0, 3, 900], len(TABLE))
    trials = [
        backtest(table, refit=refit, nonnegative=True, proportions="average_proportions")
        for table in (TABLE, TABLE.assign(y=TABLE["y"].mask(later, noise)))
    ]
    early = trials[0].table["cutoff"] <= "2009-07-01"
    assert early.sum() == 30 * 2 * 3
    assert_frame_equal(
        *(trial.table[early].drop(columns="y") for trial in trials), check_exact=True
    )
    assert_array_equal(*(trial._trials.scale[early] for trial in trials))


def test_a_series_that_starts_after_a_cutoff_has_no_rows_at_it():
    table = TABLE[(TABLE["unique_id"] != "C-bay-play") | (TABLE["ds"] >= "2009-07-01")]
    rows = backtest(table).table
    assert rows.groupby("cutoff")["unique_id"].nunique().tolist() == [24, 30, 30]
    assert rows.filter(like="M/").notna().all(axis=None)


def test_scores_by_level_and_horizon():
    trial = backtest(reconcile=["ols", "bottom_up"], threads=2)
    scores = trial.scores(by=["level", "horizon"]).set_index(["level", "horizon", "model"])
    assert list(scores.index.unique("level")) == [
        "total", "state", "state/region", "purpose", "state * purpose", FORMULA,
    ]  # fmt: skip
    rows = trial.table[trial.table["state"].notna() & trial.table[KEYS[1:]].isna().all(axis=1)][
        1::3
    ]
    expected = 100 * (1 - rows["M/ols"] / rows["y"]).abs().mean()
    assert scores.loc[("state", 2, "M/ols"), "mape"] == pytest.approx(expected)
    alone = backtest(reconcile=["ols", "bottom_up"], threads=1)
    assert_frame_equal(alone.table, trial.table, check_exact=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reconcile": "ols"}, "needs a hierarchy"),
        ({"nonnegative": True}, "needs a hierarchy"),
        ({"hierarchy": FORMULA, "reconcile": []}, "at least one"),
        ({"hierarchy": FORMULA, "reconcile": "base", "nonnegative": True}, "name a method"),
        ({"hierarchy": "unique_id", "reconcile": "middle_out"}, "level between"),
        ({"hierarchy": FORMULA, "models": [wc.Naive(name="state")]}, "two columns"),
    ],
)
def test_options_are_honoured_or_refused(options, message):
    with pytest.raises(wc.WaycastError, match=message):
        wc.forecast(TABLE, 1, **{"models": [MODEL]} | options)
