"""Simulated series of the kinds that trip models up, and what counts as a sane forecast of them."""

import numpy as np

import waycast as wc

KINDS = ("seasonal", "trending", "skewed", "gappy", "closed", "spiky", "sparse", "short")
STEPS = 8
# In units of the series' range: how far outside it a mean may lie, and how wide an interval may be.
FARTHEST_MEAN = 5
WIDEST_INTERVAL = 50
# What a model may say instead of forecasting.
_REFUSALS = ("short", "at least", "too few", "positive", "count")


def draw(seed, season):
    """The series of that seed, and its kind. Half of them hold whole numbers."""
    random = np.random.default_rng([seed, season])
    kind = KINDS[seed % len(KINDS)]
    cycle = max(season, 4)
    n = random.integers(3, 3 * cycle) if kind == "short" else random.integers(6 * cycle, 16 * cycle)
    steps = np.arange(n)
    pattern = random.uniform(-1, 1, season)[steps % season] * random.uniform(0, 0.6)
    noise = random.normal(0, random.uniform(0.01, 0.1), n)
    y = 1 + pattern + noise + random.uniform(0, 0.2) * noise.cumsum()
    if kind == "trending":
        y = y * np.exp(random.uniform(-1, 2) * steps / n) + random.uniform(0, 3) * steps / n
    elif kind == "skewed":
        y = y * random.lognormal(0, random.uniform(0.3, 0.9), n)
    elif kind == "spiky":
        y[random.integers(0, n, 3)] *= random.choice([0.05, 4, 10], 3)
    elif kind == "sparse":
        y = np.where(random.random(n) < 0.3, y, 1e-5)
    y = y * 10 ** random.uniform(1.5, 4)
    if kind == "gappy":
        y[random.random(n) < random.uniform(0.03, 0.4)] = np.nan
        y[random.integers(n) :][: random.integers(2 * cycle)] = np.nan
    elif kind == "closed":
        closed = random.permutation(cycle)[: random.integers(1, cycle)]
        y[np.isin(steps % cycle, closed)] = np.nan
    return (np.round(y) if random.random() < 0.5 else y), kind


def fault(model, y, season=1):
    """What is absurd about the model's forecast of `y`, or None."""
    try:
        forecast = model.fit(y).forecast(STEPS)
        mean, (lower, upper) = forecast.mean, forecast.interval(95)
    except wc.WaycastError as error:
        return None if any(word in str(error) for word in _REFUSALS) else f"error: {error}"
    low, high = np.nanmin(y), np.nanmax(y)
    if low == high:
        return None
    # A few values say little of the range, so it counts as at least a fifth of their size.
    span = max(high - low, 0.2 * abs(high))
    if (distance := max(low - mean.min(), mean.max() - high) / span) > FARTHEST_MEAN:
        return f"mean: {distance:.3g} ranges outside the data"
    if (width := (upper - lower).max() / span) > WIDEST_INTERVAL:
        return f"width: {width:.3g} ranges"
    # Zero is certain at a place of the season that was never open.
    shut = all(np.isnan(y[(len(y) + step) % season :: season]).all() for step in range(STEPS))
    certain = (upper == lower).all() and not (shut and not upper.any())
    if (upper < lower).any() or (np.isfinite(y).sum() > 20 and certain):
        return "no width: an interval is empty"
    return None
