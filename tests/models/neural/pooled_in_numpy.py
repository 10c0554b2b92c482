"""The pooled network in plain NumPy and double precision, with no ring, block or kernel."""

import numpy as np
from scipy.special import softmax

PROBABILITIES = np.array([5, 25, 50, 100, 200, 350, 500, 650, 800, 900, 950, 975, 995]) / 1000
FADING = np.array([1, 0.5, 0.2, 0.07, 0.015])
ROBUST, SMOOTH, RECENT, ANALOG, PLAIN, LATEST = range(6)


def quantiles(hidden, weights, rows):
    values, at = rows[:, 32:], 0
    for layer, width in enumerate((hidden, hidden, 48)):
        size = (values.shape[1] + 1) * width
        matrix = weights[at : at + size].reshape(-1, width)
        values, at = values @ matrix[:-1] + matrix[-1], at + size
        values = np.maximum(values, 0) if layer < 2 else values
    shares = softmax(values[:, :32] - (4 + values[:, [46]]) * rows[:, 32:64], axis=1)
    median = (shares * rows[:, :32]).sum(axis=1, keepdims=True) + values[:, [38]]
    gaps = 0.5 * np.exp(values[:, 32:45] + values[:, [45]])
    below = np.cumsum(gaps[:, 5::-1], axis=1)[:, ::-1]
    return np.hstack([median - below, median, median + np.cumsum(gaps[:, 7:], axis=1)])


def loss(hidden, weights, rows, targets):
    excess = quantiles(hidden, weights, rows) - targets[:, None]
    return (excess * ((excess > 0) - PROBABILITIES) * np.where(PROBABILITIES == 0.5, 6, 1)).sum()


def usual(y, target, length, distances):
    """From the values `y` so far: the six patterns at `target`, their spread, skew and mass."""
    skipped = (target - len(y)) // length
    times = target - (np.arange(16) + 1 + skipped) * length

    def at(times):
        return np.array([y[t] if 0 <= t < len(y) else np.nan for t in times])

    known = ~np.isnan(at(times))
    if not known.any():
        return np.zeros(6), 0, 0, 0
    values, ages = at(times)[known], np.arange(16)[known]
    sides = np.nan_to_num([at(times + side)[known] - values for side in (-1, 1)])
    smooth, like = values + sides.sum(axis=0) / 4, 0.8**ages
    mean = np.average(values, weights=like)
    spread = np.average(np.abs(values - mean), weights=like)

    def reweighted(of, centre):
        return np.average(of, weights=like / (np.abs(of - centre) + spread / 4 + 1e-12))

    rough, halfway = reweighted(values, mean), (values + smooth) / 2
    apart = distances[ages + skipped]
    typical = np.average(apart, weights=like) + 1e-12
    recent = np.average(halfway, weights=0.5**ages)
    patterns = [
        reweighted(values, rough),
        reweighted(smooth, rough),
        recent,
        np.average(halfway, weights=(like + 0.02) * (typical / (apart + 0.02 * typical)) ** 4),
        np.average(values, weights=0.9**ages),
        values[0] if known[0] else recent,
    ]
    return np.array(patterns), spread, mean - patterns[ROBUST], like.sum()


class Follower:
    """For a positive series without dates, of under 15 seasons that are not days."""

    def __init__(self, first, length, reach):
        self.y, self.length, self.reach = [first], length, reach
        self.levels, self.latest = np.full(5, first), [first] * 6
        self.departures, self.errors = np.zeros((5, 6)), np.zeros(32)
        self.distances, self.misses = np.zeros(16), [0.0] * 3
        self.seen, self.compared, self.missed = 1, 0, 0
        self.high = self.low = first
        self.means = dict.fromkeys(
            ["change", "quick", "recent", "square", "bias", "rises", "drift", "slope", "spread"], 0
        )
        self.latest_spread = 0

    @property
    def least(self):
        return 0.002 * self.means["change"] + 1e-9

    @property
    def scale(self):
        return self.errors.min() + self.least

    def candidates(self, ahead):
        found = usual(self.y, len(self.y) + ahead, self.length, self.distances)
        patterns, mass, steps = found[0], found[3], ahead + 1 + self.missed
        levels, departures, far = self.levels, self.departures, min(steps, 2 * self.reach)
        alone = patterns if mass else np.full(6, levels[4])
        added = scaled = np.repeat(levels[:, None], 6, axis=1)
        growth = np.zeros(5)
        if mass:
            lately = np.maximum(levels[:, None] - departures, 0) + 2 * self.scale
            ratios = np.minimum((patterns + 2 * self.scale) / lately, 4)
            added, scaled = patterns + departures, patterns + departures * ratios
            growth = (steps - 1) // self.length * departures[:, LATEST]
        drift, slope = self.means["drift"], self.means["slope"]
        values = np.hstack([
            levels, levels[0] + drift * far, levels[2] + drift * (far + 4),
            levels[1] + slope * (far / (1 + 0.05 * far) + 1),
            alone[ROBUST], added[0, ROBUST], scaled[:3, ROBUST],
            alone[SMOOTH], added[:2, SMOOTH], scaled[2, SMOOTH], added[3, SMOOTH],
            alone[RECENT], added[0, RECENT], scaled[[1, 3], RECENT],
            alone[ANALOG], added[0, ANALOG], scaled[1:3, ANALOG],
            added[0, PLAIN] + growth[3], scaled[2, PLAIN], added[3, PLAIN],
            alone[LATEST], added[0, LATEST] + growth[2], scaled[3, LATEST] + growth[4],
        ])  # fmt: skip
        return values, np.average(values, weights=(self.errors + self.least) ** -4.0), found

    def fade(self, name, value, rate):
        self.means[name] += rate * (value - self.means[name])

    def push(self, value):
        if np.isnan(value):
            self.missed += 1
        else:
            self.observe(value)
        self.y.append(value)

    def observe(self, value):
        forecasts, anchor, (patterns, spread, _, mass) = self.candidates(0)
        memory = max(3 * self.length, 40)
        rate = max(2 / (self.seen + 1), 1 / memory)
        miss, change = value - anchor, (value - self.levels[0]) / (self.missed + 1)
        self.errors += rate * (np.abs(value - forecasts) - self.errors)
        self.fade("change", abs(change), rate)
        self.fade("quick", abs(miss), max(rate, 0.3))
        self.fade("recent", abs(miss), max(rate, 0.08))
        self.fade("square", miss**2, rate)
        self.fade("bias", miss, max(rate, 0.1))
        self.fade("rises", miss / (abs(miss) + 0.1 * self.scale), rate)
        self.fade("drift", change, max(1 / self.seen, 0.3 / memory))
        self.seen, self.missed = self.seen + 1, 0
        moves = np.maximum(FADING, 1 / self.seen) * (value - self.levels)
        self.levels = self.levels + moves
        self.fade("slope", moves[2], 0.2)
        if mass:
            self.compared, self.latest_spread = self.compared + 1, spread
            rates = np.maximum(FADING, 1 / self.compared)[:, None]
            self.departures += rates * (value - patterns - self.departures)
            self.fade("spread", spread, rate)
        self.high += min(rate * (8 if value > self.high else 0.25), 1) * (value - self.high)
        self.low += min(rate * (8 if value < self.low else 0.25), 1) * (value - self.low)
        self.latest, self.misses = [value, *self.latest[:5]], [miss, *self.misses[:2]]
        gaps, past = np.full(16, np.nan), self.y[::-1][self.length - 1 :: self.length]
        gaps[: len(past)] = np.abs(value - np.array(past))
        gaps = np.nan_to_num(gaps, nan=np.nanmax([0, *gaps])) + 1e-12
        self.distances += (gaps - self.distances) / (1 + self.length / 4)

    def example(self, ahead):
        """The row for the network, and the anchor that it is measured from."""
        forecasts, anchor, (_, spread, skew, mass) = self.candidates(ahead)
        means, scale, levels = self.means, self.scale, self.levels
        high, low, step = self.high, self.low, min(ahead + 1 + self.missed, self.reach)
        sizes = np.hstack([
            np.subtract(self.latest[1:], self.latest[0]), self.misses, 3 * means["bias"],
            3 * means["rises"] * scale, 5 * means["drift"], 3 * means["slope"], means["quick"],
            means["recent"], np.sqrt(means["square"]) - scale, spread, 3 * skew, self.latest_spread,
            means["spread"], self.departures[[0, 1, 2, 4], [ROBUST, SMOOTH, ROBUST, ROBUST]],
            high - anchor, anchor - low,
        ])  # fmt: skip
        now_and_then = np.array([levels[0], anchor])
        inputs = np.hstack([
            np.maximum(self.errors / scale - 1, 0), (forecasts - anchor) / scale, sizes / scale,
            4 * (now_and_then - levels[4]) / (abs(high - low) + scale), 0, 0,
            2 / (1 + mass) if mass else 3, max(3 - 0.3 * self.seen, 0), 0.2 * anchor / scale,
            3 * (now_and_then - high) / (high + scale), step - 1, 2 / step, 4 * step / self.reach,
            self.missed, max(2 - 2 * self.compared / self.length, 0), np.zeros(7), 1, 0,
        ])  # fmt: skip
        squashed = np.sign(inputs) * np.log1p(np.abs(inputs))
        return np.hstack([(forecasts - anchor) / scale, squashed]), anchor
