import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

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


def brought(formula=FORMULA):
    """Base forecasts with intervals, and a history with fitted values."""
    nodes = aggregate(simulated_hierarchy(), formula)
    random = np.random.default_rng(1)
    nodes["M"] = nodes.groupby("unique_id")["y"].transform("mean") + random.normal(0, 2, len(nodes))
    ahead = nodes["ds"] >= "2010-04-01"
    base = nodes[ahead].drop(columns="y")
    reach = 1.959963984540054 * np.sqrt(base["M"])
    return base.assign(**{"M-lo-95": base["M"] - reach, "M-hi-95": base["M"] + reach}), nodes[
        ~ahead
    ]


BASE, HISTORY = brought()
SUMMING = summing_of_keys(BASE)
RESIDUALS = by_node(HISTORY, "y") - by_node(HISTORY, "M")


def small(total, *leaves):
    return pd.DataFrame({"k": [None, *"abc"[: len(leaves)]], "ds": 9, "M": [total, *leaves]})


@pytest.mark.parametrize("method", METHODS)
def test_coherent_output_and_coherent_input_unchanged(method):
    once = wc.reconcile(BASE, FORMULA, method, history=HISTORY)
    assert_coherent(by_node(once.table, "M"), SUMMING)
    assert_coherent(once.sample(5), SUMMING)
    twice = wc.reconcile(once.table, FORMULA, method, history=HISTORY)
    assert_allclose(twice.table["M"], once.table["M"], rtol=1e-12)


def test_rows_may_come_in_any_order_and_history_by_name():
    shuffled = BASE.sample(frac=1, random_state=0)
    result = wc.reconcile(shuffled, FORMULA, history=HISTORY.drop(columns=KEYS)[::-1])
    expected = dense_projection(SUMMING, dense_shrinkage(RESIDUALS)) @ by_node(BASE, "M")
    assert result.table.index.equals(shuffled.index)
    assert_allclose(by_node(result.table.sort_index(), "M"), expected)
    means = result.table.groupby("unique_id", sort=False)["M"].mean()
    assert_allclose(result.sample(2000).mean(axis=(0, 2)), means, rtol=0.02)


def test_ols_intervals_are_the_sandwich():
    table = wc.reconcile(BASE, FORMULA, "ols", history=HISTORY).table
    projection = dense_projection(SUMMING, np.eye(len(SUMMING)))
    unit = RESIDUALS / np.linalg.norm(RESIDUALS, axis=1, keepdims=True)
    for step, variances in enumerate(by_node(BASE, "M").T):
        covariance = np.sqrt(np.outer(variances, variances)) * (unit @ unit.T)
        spread = np.sqrt(np.diag(projection @ covariance @ projection.T))
        reach = by_node(table, "M-hi-95") - by_node(table, "M")
        assert_allclose(reach[:, step], 1.959963984540054 * spread)


def test_without_residuals_the_leaves_are_independent():
    result = wc.reconcile(BASE, FORMULA, "bottom_up")
    squares = np.square(by_node(result.table, "M-hi-95") - by_node(result.table, "M"))
    assert_coherent(squares, SUMMING)
    assert "independent" in result.notes[0].message


@pytest.mark.parametrize("method", ["top_down", "middle_out"])
@pytest.mark.parametrize("proportions", ["forecast", "average_proportions", "proportion_averages"])
def test_hierarchicalforecast_splits_alike(method, proportions):
    peer = pytest.importorskip("hierarchicalforecast.methods")
    base, history = brought("state/region")
    name = proportions.replace("forecast", "forecast_proportions")
    splitter = peer.TopDown(name) if method == "top_down" else peer.MiddleOut("state", name)
    expected = splitter.fit_predict(
        S=summing_of_keys(base, KEYS[:2]),
        y_hat=by_node(base, "M"),
        y_insample=by_node(history, "y"),
        tags={"total": np.arange(1), "state": np.arange(1, 4), "region": np.arange(4, 10)},
    )["mean"]
    result = wc.reconcile(base, "state/region", method, history=history, proportions=proportions)
    assert_allclose(by_node(result.table, "M"), expected)


@pytest.mark.parametrize(("middle", "rows"), [("region", slice(4, 10)), ("purpose", slice(10, 12))])
def test_middle_out_keeps_its_level(middle, rows):
    table = wc.reconcile(BASE, FORMULA, "middle_out", middle=middle).table
    assert_allclose(by_node(table, "M")[rows], by_node(BASE, "M")[rows])


@pytest.mark.parametrize(
    ("base", "expected"),
    [((6, 0, 0), [6, 3, 3]), ((8, 5, -5), [8, 9, -1]), ((0, 5, -5), [0, 5, -5])],
)
def test_children_that_sum_to_zero(base, expected):
    assert wc.reconcile(small(*base), "k", "top_down").table["M"].tolist() == expected


@pytest.mark.parametrize("proportions", ["average_proportions", "proportion_averages"])
def test_a_past_that_sums_to_zero(proportions):
    history = small(0, 2, -2).rename(columns={"M": "y"}).assign(ds=8)
    result = wc.reconcile(small(8, 1, 3), "k", "top_down", history=history, proportions=proportions)
    assert result.table["M"].tolist() == [8, 2, 6]


@pytest.mark.parametrize("method", METHODS)
def test_aggregates_may_be_left_out(method):
    kept = BASE["state"].isna() | BASE[KEYS].notna().all(axis=1)
    past = HISTORY[HISTORY["unique_id"].isin(BASE[kept]["unique_id"])]
    table = wc.reconcile(BASE[kept], FORMULA, method, history=past).table
    summing = summing_of_keys(table)
    assert_coherent(by_node(table, "M"), summing)
    if method == "ols":
        projection = dense_projection(summing, np.eye(len(summing)))
        assert_allclose(by_node(table, "M"), projection @ by_node(BASE[kept], "M"))


def test_several_methods_leave_the_base_in_place():
    table = wc.reconcile(BASE, FORMULA, ["ols", "bottom_up"]).table
    assert table["M"].equals(BASE["M"])
    assert table["M/ols-lo-95"].equals(wc.reconcile(BASE, FORMULA, "ols").table["M-lo-95"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"base": BASE[:-1]}, "every leaf needs every step"),
        ({"base": pd.concat([BASE, BASE[:1]])}, "two rows"),
        ({"base": BASE.drop(columns="M-hi-95")}, "no column M-hi-95"),
        ({"base": BASE[["ds", *KEYS]]}, "no numeric column"),
        ({"base": BASE.drop(columns="ds")}, "column ds"),
        (
            {"base": BASE.assign(state=BASE["state"].mask(BASE["unique_id"] == "C/bay/*"))},
            "no level",
        ),
        ({"base": np.ones(3)}, "expected a pandas"),
        ({"history": None}, "needs residuals"),
        ({"history": HISTORY.drop(columns="y")}, "lacks the column y"),
        ({"history": HISTORY.assign(ds=HISTORY["ds"] + pd.DateOffset(years=1))}, "into the times"),
        ({"history": HISTORY.replace("bay", "cape")}, "which base does not"),
        ({"method": "mint"}, "one of"),
        ({"middle": "state"}, "middle_out only"),
        ({"proportions": "forecast"}, "top_down and middle_out only"),
        ({"method": "middle_out", "middle": "town"}, "one of the levels"),
    ],
)
def test_bad_tables_are_refused(changes, message):
    with pytest.raises(wc.WaycastError, match=message):
        wc.reconcile(**{"base": BASE, "hierarchy": FORMULA, "history": HISTORY} | changes)
