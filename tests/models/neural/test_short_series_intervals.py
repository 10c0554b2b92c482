import numpy as np
import pytest

import waycast as wc


@pytest.mark.parametrize("model", [wc.MLP(), wc.RBF()], ids=["MLP", "RBF"])
def test_intervals_cover_short_simulated_walks(model):
    walks = np.random.default_rng(3).normal(0.5, 1, (200, 26)).cumsum(axis=1)
    inside = []
    for walk in walks:
        lower, upper = model.fit(walk[:20]).forecast(6).interval(95)
        inside.append((lower <= walk[20:]) & (walk[20:] <= upper))
    assert 0.90 < np.mean(inside) < 0.99
