"""Reconciliation beside hierarchicalforecast, and its growth to 100,000 series."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import waycast as wc
from measuring import in_fresh_process, least_seconds
from waycast.hierarchy import reconcile_arrays

TIMES, STEPS = 120, 12


def simulated(series, crossed=False):
    """About that many nodes: leaves in tens, hundreds and a total; or that crossed with 4 kinds."""
    leaves = int(series / (1.39 if crossed else 1.11))
    leaf, random = np.arange(leaves), np.random.default_rng(0)
    place, kind = np.divmod(leaf, 4 if crossed else 1)
    groups = [0 * leaf, place // 100, place // 10]
    groups += [place, *(4 * group + kind for group in groups)] if crossed else []
    blocks = [sparse.csr_array((np.ones(leaves), (rows, leaf))) for rows in [*groups, leaf]]
    summing = sparse.vstack(blocks, format="csr")
    shocks = random.normal(size=(leaves, TIMES)) + 0.5 * random.normal(size=TIMES)
    residuals = summing @ shocks
    residuals *= random.normal(1, 0.3, residuals.shape)
    # The peer centres residuals, yet refuses any that sum to zero.
    residuals -= residuals.mean(axis=1, keepdims=True) - 1e-5
    truth = summing @ random.uniform(20, 80, (leaves, STEPS))
    return (
        summing,
        truth,
        truth - residuals[:, :STEPS] * random.normal(1, 0.3, truth.shape),
        residuals,
    )


def test_mint_shrink(compare):
    from hierarchicalforecast.methods import MinTrace

    summing, truth, base, residuals = simulated(2000)
    dense, zeros = summing.toarray(), np.zeros_like(residuals)

    def peer():
        reconciler = MinTrace("mint_shrink")
        return reconciler.fit_predict(dense, base, y_insample=residuals, y_hat_insample=zeros)[
            "mean"
        ]

    np.testing.assert_allclose(
        reconcile_arrays(base, summing, residuals=residuals), peer(), rtol=1e-6
    )
    compare(
        f"mint_shrink, {len(base):,} simulated series, {TIMES} residuals",
        lambda: reconcile_arrays(base, summing, residuals=residuals),
        {"hierarchicalforecast": peer},
        accuracy=lambda result: f"RMSE {np.sqrt(np.square(result - truth).mean()):.4f}",
    )


def seconds_for_arrays(series, crossed):
    summing, _, base, residuals = simulated(series, crossed)
    return least_seconds(lambda: reconcile_arrays(base, summing, residuals=residuals))


def seconds_for_workflow(series):
    leaves = int(series / 1.11)
    leaf, ds = np.divmod(np.arange(leaves * (TIMES + 1), dtype=np.int32), TIMES + 1)
    random = np.random.default_rng(0)
    y = 50 + random.normal(size=len(ds)) + 0.5 * random.normal(size=TIMES + 1)[ds]
    table = pd.DataFrame({"unique_id": leaf, "ds": ds, "y": y, "a": leaf // 100, "b": leaf // 10})
    del leaf, ds, y
    return least_seconds(
        lambda: wc.forecast(table, STEPS, "naive", hierarchy="a/b/unique_id", threads=1), 1
    )


def growth(call):
    """CPU seconds at 10,000 and 100,000 series, and the peak memory of the process in MB."""
    lines, peak = in_fresh_process(
        f"""
        from bench_hierarchy import *
        for series in (1000, 10_000, 100_000):
            print({call})
        """
    )
    small, large = map(float, lines[1:])
    return f"{small:.3g} s; {large:.3g} s ({large / small:.1f}x), {peak:,.0f} MB"


@pytest.mark.parametrize("crossed", [False, True])
def test_growth_of_reconciliation(record, crossed):
    task = f"mint_shrink, 10,000; 100,000 {'crossed' if crossed else 'nested'} series"
    record(task, growth(f"seconds_for_arrays(series, {crossed})"))


def test_growth_of_a_whole_forecast(record):
    task = "forecast from a table, Naive with mint_shrink and intervals, 10,000; 100,000 series"
    record(task, growth("seconds_for_workflow(series)"))
