"""A simulated hierarchy, and the dense textbook formulas to test against."""

import numpy as np
import pandas as pd

FORMULA = "state/region * purpose"
KEYS = ["state", "region", "purpose"]
LEAST_SQUARES = ["ols", "wls_structural", "wls_variance", "mint_shrink"]
METHODS = ["bottom_up", "top_down", "middle_out", *LEAST_SQUARES]
# "north" lies under two states, and C has one region.
PLACES = [
    ("A", "north"),
    ("A", "south"),
    ("A", "east"),
    ("B", "north"),
    ("B", "west"),
    ("C", "bay"),
]


def simulated_hierarchy(n=40, seed=0):
    """12 quarterly leaves with a shared shock, which make 30 nodes."""
    random = np.random.default_rng(seed)
    stamps = pd.date_range("2001-01-01", periods=n, freq="QS")
    shared = random.normal(size=n) + np.array([3, -1, -4, 2])[np.arange(n) % 4]
    parts = [
        pd.DataFrame(
            {
                "unique_id": f"{state}-{region}-{purpose}",
                "ds": stamps,
                "y": random.uniform(30, 90) + shared + random.normal(0, 2, n),
                "state": state,
                "region": region,
                "purpose": purpose,
            }
        )
        for state, region in PLACES
        for purpose in ("work", "play")
    ]
    return pd.concat(parts, ignore_index=True)


def summing_of_keys(table, keys=KEYS):
    """The dense summing matrix that a result's key columns spell out."""
    nodes = table.drop_duplicates("unique_id")[keys].astype(object).fillna("").to_numpy()
    leaves = nodes[(nodes != "").all(axis=1)]
    return ((nodes[:, None] == leaves) | (nodes[:, None] == "")).all(axis=2).astype(float)


def by_node(table, column):
    return table[column].to_numpy().reshape(table["unique_id"].nunique(), -1)


def assert_coherent(values, summing):
    """`values` has the nodes along its last axis but one."""
    assert np.isfinite(values).all()
    sums = summing @ values[..., -summing.shape[1] :, :]
    np.testing.assert_allclose(values, sums, rtol=1e-9, atol=1e-12 * np.abs(values).max())


def dense_shrinkage(residuals):
    n = residuals.shape[1]
    sample = residuals @ residuals.T / n
    scaled = residuals / np.sqrt(np.diag(sample))[:, None]
    products = scaled[:, None] * scaled
    off = ~np.eye(len(sample), dtype=bool)
    noise = products.var(axis=2, ddof=1) / n
    intensity = np.clip(noise[off].sum() / np.square(products.mean(axis=2))[off].sum(), 0, 1)
    return intensity * np.diag(np.diag(sample)) + (1 - intensity) * sample


def dense_covariance(method, summing, residuals):
    if method == "mint_shrink":
        return dense_shrinkage(residuals)
    if method == "wls_variance":
        return np.diag(np.square(residuals).mean(axis=1))
    return np.diag(summing.sum(axis=1) if method == "wls_structural" else np.ones(len(summing)))


def dense_projection(summing, covariance):
    weighted = np.linalg.solve(covariance, summing)
    return summing @ np.linalg.solve(summing.T @ weighted, weighted.T)
