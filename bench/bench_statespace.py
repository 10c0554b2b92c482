"""The state-space filter beside statsmodels, and the profile on real travel times."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import waycast as wc
from measuring import in_fresh_process, least_seconds
from real_data import AARHUS_SPLIT, aarhus_links, aarhus_mae

POINTS = 100_000
TRANSITION = np.array([[0.603335, 1], [0, 1]])
MEAN = np.array([311.2224, 123.451])
NOISES = (600.0, 150.0)


def travel_times(gaps):
    generator = np.random.default_rng(0)
    shocks, errors = generator.normal(size=(2, POINTS)) * np.sqrt(NOISES)[:, None]
    y = MEAN[0] + lfilter([1], [1, -TRANSITION[0, 0]], shocks) + errors
    return np.where(generator.random(POINTS) < gaps, np.nan, y)


def both_models(y, constant_variance):
    start = np.diag([1000.0, constant_variance])
    peer = KalmanSmoother(1, 2)
    peer.bind(y)
    peer["transition"], peer["design"], peer["selection"] = TRANSITION, [[1, 0]], np.eye(2)
    peer["state_cov"], peer["obs_cov"] = np.diag([NOISES[0], 0]), [[NOISES[1]]]
    peer.initialize_known(MEAN, start)
    ours = wc.statespace.StateSpace(TRANSITION, [1, 0], [NOISES[0], 0], NOISES[1], MEAN, start)
    return ours, peer


@pytest.mark.parametrize(
    ("case", "gaps", "constant_variance"),
    [("", 0, 0), (", 10% missing", 0.1, 0), (", constant unknown", 0, 1e4)],
)
def test_likelihood(compare, case, gaps, constant_variance):
    """Both filters skip the covariance once it settles; in the last two cases it never does."""
    y = travel_times(gaps)
    ours, peer = both_models(y, constant_variance)
    peer.loglike()
    compare(
        f"Two-state likelihood, {POINTS:,} points{case}",
        lambda: ours.loglik(y),
        {"statsmodels": peer.loglike},
        accuracy=lambda loglik: f"{loglik:.4f}",
        rounds=25,
        peer_rounds=5,
    )


def test_smoother(compare):
    y = travel_times(0.1)
    ours, peer = both_models(y, 0)
    peer.set_smoother_output(0, smoother_state=True, smoother_state_cov=True)
    compare(
        f"Two-state smoother, {POINTS:,} points, 10% missing",
        lambda: ours.smooth(y).mean[:, 0],
        {"statsmodels": lambda: peer.smooth().smoothed_state[0]},
        accuracy=lambda level: f"mean level {level.mean():.6f}",
    )


@pytest.mark.parametrize("model", ["wc.Kalman()", "wc.Profile(wc.Naive(), (1440, 10080))"])
def test_memory_is_linear(record, model):
    peaks = [
        in_fresh_process(f"""
            import numpy as np, waycast as wc
            {model}.fit(np.random.default_rng(0).uniform(1, 2, {points}))
        """)[1]
        for points in (250_000, 500_000, 1_000_000)
    ]
    record(
        f"Peak memory of {model[3:].replace('wc.', '')} on 0.25, 0.5 and 1 million points",
        ", ".join(f"{peak:.0f}" for peak in peaks) + " MB",
    )


def test_profile_on_aarhus(record):
    errors = aarhus_mae(wc.Profile(wc.ARIMA((6, 0, 0)), (144, 1008)))
    shown = " / ".join(f"{error:.2f}" for error in errors)
    record("Aarhus MAE at 1, 3 and 6 steps: Profile(AR(6))", shown)
    y = aarhus_links()["L01"][:AARHUS_SPLIT].to_numpy()
    seconds = least_seconds(lambda: wc.Profile(wc.Naive(), (144, 1008)).fit(y))
    record(f"Fitting a profile to {len(y):,} points", f"{seconds * 1e3:.0f} ms")
