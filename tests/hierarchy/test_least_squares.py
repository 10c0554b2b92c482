import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import waycast as wc
from hierarchy_support import (
    LEAST_SQUARES,
    assert_coherent,
    dense_covariance,
    dense_projection,
    dense_shrinkage,
)
from waycast.hierarchy import reconcile_arrays
from waycast.hierarchy.covariance import shrinkage_intensity, summarise_errors
from waycast.hierarchy.least_squares import make_projection

methods = st.sampled_from(LEAST_SQUARES)
seeds = st.integers(0, 10_000)


def problem(seed, times=30):
    """Random overlapping aggregates, with correlated errors of unequal size."""
    random = np.random.default_rng(seed)
    leaves = random.integers(2, 25)
    groups = random.random((random.integers(0, 12), leaves)) < 0.3
    summing = np.vstack([np.ones(leaves), groups[groups.any(axis=1)], np.eye(leaves)])
    sizes = random.uniform(0.2, 5, (leaves, 1))
    errors = summing @ (sizes * (random.normal(size=(leaves, times)) + random.normal(size=times)))
    errors += random.normal(size=errors.shape)
    base = summing @ random.uniform(-1, 4, (leaves, 3)) + random.normal(0, 3, (len(summing), 3))
    return summing, base, errors


def run(base, summing, method, errors, **options):
    residuals = errors if method in ("wls_variance", "mint_shrink") else None
    return reconcile_arrays(base, summing, method, residuals, **options)


@pytest.mark.parametrize("method", LEAST_SQUARES)
@given(seed=seeds, times=st.sampled_from([3, 5, 30, 200]))
def test_the_dense_formula(method, seed, times):
    summing, base, errors = problem(seed, times)
    result = run(base, sparse.csr_array(summing), method, errors)
    expected = dense_projection(summing, dense_covariance(method, summing, errors)) @ base
    assert_allclose(result, expected, atol=1e-9)
    assert_coherent(result, summing)
    assert_allclose(run(result, summing, method, errors), result, atol=1e-10)


@given(method=methods, seed=seeds, times=st.sampled_from([5, 60]))
def test_nonnegative_is_the_constrained_optimum(method, seed, times):
    summing, base, errors = problem(seed, times)
    whiten = np.linalg.inv(np.linalg.cholesky(dense_covariance(method, summing, errors)))
    best = [optimize.nnls(whiten @ summing, whiten @ step)[0] for step in base.T]
    result = run(base, summing, method, errors, nonnegative=True)
    assert result.min() >= 0
    assert_allclose(result, summing @ np.transpose(best), atol=1e-8)


@given(method=methods, seed=seeds, unit=st.sampled_from([1e-8, 1e12]), floor=st.booleans())
def test_units_change_only_units(method, seed, unit, floor):
    summing, base, errors = problem(seed)
    scaled = run(unit * base, summing, method, unit * errors, nonnegative=floor)
    assert_allclose(scaled / unit, run(base, summing, method, errors, nonnegative=floor), atol=1e-9)


@pytest.mark.filterwarnings("ignore:Converted matrix")
@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("method", LEAST_SQUARES)
def test_hierarchicalforecast_agrees(method, nonnegative):
    peer = pytest.importorskip("hierarchicalforecast.methods")
    summing, base, errors = problem(3, 120)
    # The peer centres residuals for mint_shrink, yet refuses any that sum to zero; and it clips
    # base forecasts before an iterative, less exact search for non-negative ones.
    errors -= errors.mean(axis=1, keepdims=True) - 1e-5
    base = np.maximum(base, 0)
    name = {"wls_structural": "wls_struct", "wls_variance": "wls_var"}.get(method, method)
    expected = peer.MinTrace(name, nonnegative).fit_predict(
        S=summing, y_hat=base, y_insample=errors, y_hat_insample=np.zeros_like(errors)
    )["mean"]
    assert_allclose(
        run(base, summing, method, errors, nonnegative=nonnegative),
        expected,
        atol=2e-3 if nonnegative else 1e-6,
    )


@pytest.mark.parametrize("times", [6, 80])
def test_errors_are_reconciled_as_if_their_residual_were_unseen(times):
    summing, _, residuals = problem(11, times)
    matrix, leaves = sparse.csr_array(summing), summing.shape[1]
    errors = summarise_errors(residuals, matrix)
    projection = make_projection("mint_shrink", matrix, np.ones(len(summing), bool), errors)
    later = residuals * np.linspace(1, 2, len(summing))[:, None]
    share = (1 - shrinkage_intensity(errors.directions)) / times
    for time, moved in enumerate(projection.leaf_errors(later).T):
        without = dense_shrinkage(residuals) - share * np.outer(*[residuals[:, time]] * 2)
        assert_allclose(
            moved, (dense_projection(summing, without) @ later[:, time])[-leaves:], atol=1e-8
        )


@pytest.mark.parametrize("method", ["wls_variance", "mint_shrink"])
def test_exact_series_stay_put(method):
    summing = np.vstack([[1, 1, 1, 1], [1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1], np.eye(4)])
    errors = summing @ (np.random.default_rng(0).normal(size=(4, 30)) * [[0], [0], [1], [1]])
    result = reconcile_arrays([20.0, 5, 5, 9, 0, 5, 4, 4], summing, method, errors)
    assert result[[1, 2, 4, 5]].tolist() == [5, 5, 0, 5]
    assert 8 < result[3] < 15
    still = reconcile_arrays(
        [20.0, 5, 5, 9, -1, 5, 4, 4], summing, method, 0 * errors, nonnegative=True
    )
    assert still.tolist() == [13, 5, 5, 8, 0, 5, 4, 4]


def test_a_constant_sum_of_moving_parts_is_kept():
    summing = [[1, 1], [1, 1], [1, 0], [0, 1]]
    noise = np.random.default_rng(0).normal(size=30)
    errors = np.array([0 * noise, 0 * noise, noise, -noise])
    result = reconcile_arrays([100.0, 100, 40, 50], summing, "wls_variance", errors)
    assert_allclose(result, [100, 100, 45, 55])


def test_a_series_without_residuals_is_not_taken_for_exact():
    errors = np.random.default_rng(0).normal(size=(3, 30))
    errors[2] = np.nan
    result = reconcile_arrays([12.0, 3, 3], [[1, 1], [1, 0], [0, 1]], "mint_shrink", errors)
    assert 4 < result[2] < 6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"summing": [[1, 0], [0, 1], [1, 1]]}, "identity"),
        ({"summing": [[2, 1], [1, 0], [0, 1]]}, "zeros and ones"),
        ({"summing": [1, 1]}, "matrix"),
        ({"base": [1.0, 2.0]}, "each of 3 nodes"),
        ({"base": [1.0, np.nan, 2.0]}, "finite"),
        ({"method": "mint_shrink"}, "needs residuals"),
        ({"residuals": np.ones((3, 4))}, "takes no residuals"),
        ({"method": "top_down"}, "one of"),
    ],
)
def test_bad_arrays_are_refused(changes, message):
    good = {"base": [3.0, 1, 1], "summing": [[1, 1], [1, 0], [0, 1]], "method": "ols"}
    with pytest.raises(wc.WaycastError, match=message):
        reconcile_arrays(**good | changes)
