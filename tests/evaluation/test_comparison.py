import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import waycast as wc
from hierarchy_support import FORMULA, simulated_hierarchy
from support import simulated_table
from waycast.evaluation.comparison import compare_scores

# MAPE at 12 horizons of base, bottom-up and OLS forecasts (Lee and Seong, 2017).
PUBLISHED = {
    "arima city": (
        "5.73 6.17 6.08 6.33 6.12 6.31 6.34 6.41 6.45 6.46 6.58 6.77",
        "5.78 6.09 6.05 6.21 6.05 6.27 6.37 6.55 6.60 6.51 6.76 6.99",
        "5.43 5.69 5.71 5.90 5.80 5.99 6.03 6.23 6.20 6.23 6.39 6.58",
    ),
    "ets top": (
        "2.43 1.92 2.19 2.71 2.46 3.11 3.09 3.43 3.79 3.70 4.20 4.23",
        "2.28 2.05 2.29 2.66 2.69 3.09 3.23 3.46 3.88 3.87 4.28 4.42",
        "2.40 1.96 2.24 2.65 2.54 3.08 3.14 3.40 3.82 3.75 4.23 4.28",
    ),
    "ets gender": (
        "2.96 2.54 3.00 3.55 3.46 3.91 4.28 4.45 4.94 5.26 5.63 5.99",
        "2.82 2.83 3.11 3.53 3.67 3.93 4.41 4.72 5.06 5.47 5.86 6.22",
        "2.89 2.58 2.98 3.54 3.50 3.88 4.29 4.51 4.93 5.30 5.69 6.07",
    ),
    "arima bottom": (
        "8.03 8.26 8.25 8.34 8.28 8.28 8.37 8.44 8.55 8.62 8.78 9.26",
        "8.03 8.26 8.25 8.34 8.28 8.28 8.37 8.44 8.55 8.62 8.78 9.26",
        "7.60 7.77 8.03 8.21 8.22 8.22 8.31 8.32 8.37 8.48 8.57 8.93",
    ),
}


@pytest.fixture(scope="module")
def trial():
    models = ["theta", "naive", wc.Naive(name="$\\twin$")]
    return wc.backtest(simulated_table(count=12), 4, models, origins=4)


@pytest.mark.parametrize(
    ("rows", "squares", "friedman", "corrected", "nemenyi"),
    [
        ("arima city", 1946, 18.17, 18.17, [0.9122, 0.0015, 0.0003]),
        ("ets top", 1826, 8.17, 8.17, [0.0217, 0.9122, 0.0638]),
        ("ets gender", 1826, 8.17, 8.17, [0.0217, 0.9122, 0.0638]),
        ("arima bottom", 1944, 18.00, 24.00, [1.0000, 0.0007, 0.0007]),
    ],
)
def test_the_published_tables(rows, squares, friedman, corrected, nemenyi):
    result = compare_scores(np.loadtxt(PUBLISHED[rows]).T)
    assert np.square(12 * result.mean_ranks).sum() == pytest.approx(squares)
    assert round(result.statistic, 2) == friedman
    assert round(result.corrected_statistic, 2) == corrected
    pairs = result.pairwise.to_numpy()[np.triu_indices(3, 1)]
    assert_allclose(pairs, nemenyi, atol=5e-5)


@given(seed=st.integers(0, 999), methods=st.integers(3, 6), blocks=st.integers(4, 20))
def test_scipy_and_scikit_posthocs_agree_on_tied_scores(seed, methods, blocks):
    posthocs = pytest.importorskip("scikit_posthocs")
    scores = np.random.default_rng(seed).integers(0, 5, (blocks, methods))
    result = compare_scores(scores)
    expected = stats.friedmanchisquare(*scores.T)
    assert_allclose([result.corrected_statistic, result.corrected_p_value], expected, atol=1e-9)
    assert_allclose(result.pairwise, posthocs.posthoc_nemenyi_friedman(scores), atol=1e-9)


def test_the_critical_difference_is_demsars():
    result = compare_scores(np.random.default_rng(0).random((14, 4)))
    assert result.critical_difference == pytest.approx(2.569 * np.sqrt(4 * 5 / (6 * 14)), abs=1e-3)


def test_a_backtest_is_compared_over_series_by_default(trial):
    result = trial.compare()
    expected = trial.scores(by="series").pivot(index="unique_id", columns="model", values="mase")
    assert_allclose(result.scores, expected.loc[result.scores.index, result.scores.columns])
    assert result.mean_ranks.tolist() == [1, 2.5, 2.5]
    assert result.verdict.startswith("Theta ranks best by MASE over 12 series")
    assert "significantly better than Naive and" in result.verdict
    assert "not independent" in trial.compare("horizon", "mape").verdict
    assert trial.compare(score="ec").mean_ranks.index[0] == "Theta"
    assert "closeness of coverage to 80%" in trial.compare("cutoff", "coverage_80").verdict


def test_equal_models_are_not_told_apart(trial):
    result = trial.compare(models=["Naive", "$\\twin$"])
    assert (result.statistic, result.corrected_statistic, result.corrected_p_value) == (0, 0, 1)
    assert result.verdict.startswith("All rank alike")
    assert "could be chance" in compare_scores({"a": [1, 2, 1], "b": [2, 1, 2]}).verdict
    assert compare_scores({"a": [0.3] * 9, "b": [0.1 + 0.2] * 9}).p_value == 1


def test_undefined_scores_are_left_out_or_avoided():
    table = simulated_table(count=6)
    table.loc[:47, "y"] = 0
    trial = wc.backtest(table, 2, ["theta", "naive"])
    assert "by MAE over 6 series" in trial.compare().verdict
    assert "undefined there: 1 series" in trial.compare(score="mape").verdict


def test_one_level_of_a_hierarchy():
    methods = ["bottom_up", "ols"]
    trial = wc.backtest(simulated_hierarchy(), 3, "theta", 2, hierarchy=FORMULA, reconcile=methods)
    result = trial.compare(level=FORMULA)
    assert len(result.scores) == 12
    assert result.pairwise.loc["Theta", "Theta/bottom_up"] == 1
    assert "shares its errors" in trial.compare().verdict
    assert "shares its errors" not in result.verdict


def test_the_plot_joins_what_cannot_be_told_apart(trial):
    figure = trial.compare().plot()
    figure.savefig(io.BytesIO())
    (bar,) = figure.axes[0].lines
    assert_allclose(bar.get_xdata(), [2.5, 2.5], atol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"over": "week"}, "over must be"),
        ({"score": "n"}, "score must be"),
        ({"models": "Theta"}, "two models"),
        ({"models": ["Theta", "ETS"]}, "each of models"),
        ({"level": "total"}, "has none"),
        ({"alpha": 5}, "alpha"),
    ],
)
def test_bad_comparisons_are_refused(trial, options, message):
    with pytest.raises(wc.WaycastError, match=message):
        trial.compare(**options)


def test_one_block_is_refused():
    with pytest.raises(wc.WaycastError, match="two blocks or more"):
        compare_scores(pd.DataFrame({"a": [1, np.nan], "b": [2, 3]}))


@pytest.mark.parametrize(("methods", "alpha"), [(2, 0.5), (3, 0.05), (12, 1e-6), (40, 0.01)])
def test_nemenyi_agrees_with_scipy(methods, alpha):
    errors = np.random.default_rng(0).integers(0, 9, (30, methods)) + np.arange(methods) // 3
    result = compare_scores(errors, alpha)
    ranks = stats.rankdata(errors, axis=1).mean(axis=0)
    assert_allclose(result.mean_ranks.sort_index(), ranks)
    unit, distribution = np.sqrt(methods * (methods + 1) / 360), stats.studentized_range
    expected = distribution.sf(np.abs(ranks - ranks[0]) / unit, methods, np.inf)
    assert_allclose(result.pairwise[0], expected, atol=1e-9)
    critical = distribution.isf(alpha, methods, np.inf) * unit
    assert result.critical_difference == pytest.approx(critical, rel=1e-6)
