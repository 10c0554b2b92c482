"""Possible futures of one route: each link's own distribution, tied by a Gaussian copula."""

import math
from dataclasses import dataclass

import numpy as np

from waycast._checks import Floats
from waycast._core.routing import LinkTimes
from waycast.data.time.grid import Ticks
from waycast.routes.conditions import Conditions
from waycast.routes.link_fits import LinkFits
from waycast.routes.vehicles.model import Vehicles
from waycast.routes.vehicles.scores import (
    MINUS_ONE,
    PLUS_ONE,
    PROBABILITIES,
    SCORE_STEP,
    SCORES,
    WEIGHTS,
    WIDEST_SCORE,
    log_spread,
)

# A correlation from this many shared errors counts half.
_HALF_TRUST = 5
# In the variance of the logarithm. A model with next to no data may claim any.
_MOST_GROWTH = 1.0


@dataclass(frozen=True)
class LinkDistributions:
    """`curves` holds the seconds by link, normal score and knot. The scores are jointly normal."""

    curves: Floats
    centres: Floats
    covariance: Floats


def link_distributions(
    ahead: Conditions, links: Ticks, line: str | None, entries: Floats, reach: float
) -> LinkDistributions:
    """The links are expected to be entered at `entries`, and are needed up to `reach`."""
    fits, clock = ahead.fitted("a sample"), ahead.clock
    knots = np.arange(-1, min(clock.steps, math.ceil(max(reach, 0) / clock.step) + 1)).clip(min=0)
    if ahead.vehicles is None:
        curves, correlation = _of_series(ahead, fits, links, knots, entries / clock.step)
    else:
        curves = _of_vehicles(ahead, ahead.vehicles, links, line, knots)
        correlation = ahead.vehicles.correlation(ahead.network.measured_keys[links])
    # Pairwise estimates can contradict each other; the part that does is dropped.
    root = square_root(correlation)
    root /= np.linalg.norm(root, axis=0)
    return LinkDistributions(curves, np.zeros(len(links)), root.T @ root)


class Futures:
    """In each future every link keeps one quantile, so leaving later never arrives earlier."""

    def __init__(self, links: LinkDistributions, delays: Floats, step: float) -> None:
        self._times = LinkTimes(links.curves.reshape(-1, links.curves.shape[-1]), step)
        self._delays, self._centres = delays, links.centres
        self._mixing = square_root(links.covariance)

    def draw(self, n: int, seed: int) -> Floats:
        """`n` futures, in the form that `exits` takes. Each second one mirrors the one before."""
        links = len(self._delays)
        half = np.random.default_rng(seed).standard_normal(((n + 1) // 2, links)) @ self._mixing
        scores = self._centres + np.stack([half, -half], axis=1).reshape(-1, links)[:n]
        within = (scores.clip(-WIDEST_SCORE, WIDEST_SCORE) + WIDEST_SCORE) / SCORE_STEP
        return within + len(SCORES) * np.arange(links)

    def exits(self, drawn: Floats, depart: float) -> Floats:
        """When each link is left in each future."""
        return self._times.drive(drawn, self._delays, depart)


def square_root(covariance: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(sizes.clip(min=0)) @ directions.T


def _of_vehicles(
    ahead: Conditions, vehicles: Vehicles, links: Ticks, line: str | None, knots: Ticks
) -> Floats:
    """The spread of vehicles about one-step forecasts, widened as the model's own grows."""
    fits = ahead.fitted("a sample")
    expected, shares = ahead.expected(links, line)
    growth = np.array([_growth(fits, link, knots) for link in ahead.network.measured_as[links]])
    growth *= np.broadcast_to(shares, expected.shape)[:, knots] ** 2
    rows = vehicles.index.get_indexer(ahead.network.measured_keys[links])
    if line is None:
        growth += vehicles.between_routes[rows, None]
    ratios = vehicles.ratios[rows]
    spread = log_spread(ratios.T)[:, None]
    added = np.sqrt(spread**2 + growth) - spread
    widened = ratios[:, :, None] * np.exp(SCORES[:, None] * added[:, None])
    same_mean = (ratios @ WEIGHTS)[:, None] / (WEIGHTS @ widened).clip(min=1e-300)
    return widened * (same_mean * expected[:, knots])[:, None]


def _growth(fits: LinkFits, link: int, knots: Ticks) -> Floats:
    """What the lead adds to the variance of a forecast's logarithm."""
    if not fits.has_data[link]:
        return np.zeros(len(knots))
    steps = fits.entry_steps(link)[knots]
    wanted = [PROBABILITIES[MINUS_ONE], PROBABILITIES[PLUS_ONE]]
    low, high = fits.quantiles(np.array([link]), math.ceil(steps[-1]) + 1, wanted)[0]
    variance = (np.log(high / low) / 2) ** 2
    return np.interp(steps, np.arange(len(low)), variance - variance[0]).clip(0, _MOST_GROWTH)


def _of_series(
    ahead: Conditions, fits: LinkFits, links: Ticks, knots: Ticks, entries: Floats
) -> tuple[Floats, Floats]:
    """Without records, a vehicle takes its step's value. `entries` are in steps."""
    curves = np.empty((len(links), len(SCORES), len(knots)))
    errors, leads = [], []
    for curve, link, entry in zip(curves, ahead.network.measured_as[links], entries, strict=True):
        steps = fits.entry_steps(link)[knots]
        leads.append(round(float(np.interp(entry, np.arange(len(knots)), steps))))
        if not fits.has_data[link]:
            curve[:] = ahead.network.free_flow[link]
            errors.append(np.empty(0))
            continue
        below, above = np.floor(steps).astype(int), np.ceil(steps).astype(int)
        quantiles = fits.quantiles(np.array([link]), int(above[-1]) + 1, PROBABILITIES)[0]
        curve[:] = quantiles[:, below]
        curve += (steps - below) * (quantiles[:, above] - curve)
        spread = np.log(quantiles[PLUS_ONE] / quantiles[MINUS_ONE])
        errors.append(_errors_at_lead(fits.shift.errors(link), spread[: leads[-1] + 1]))
    return curves, _correlation(_as_met(errors, leads))


def _errors_at_lead(one_step: Floats, spread: Floats) -> Floats:
    """Past errors of forecasts made `len(spread)` steps ahead, from those made one step ahead.

    Such an error is a weighted sum of one-step errors, and the growth of the forecast's spread
    gives the weights. So no past forecast has to be made again.
    """
    seen = ~np.isnan(one_step)
    if not seen.any():
        return one_step
    centred = np.where(seen, one_step - one_step[seen].mean(), 0)
    variance = np.maximum.accumulate(spread[: len(seen) // 10 + 1] ** 2)
    weights = np.sqrt(np.diff(variance, prepend=0))
    return np.where(seen, np.convolve(centred, weights)[: len(seen)], np.nan)


def _as_met(errors: list[Floats], leads: list[int]) -> Floats:
    """A row a link, shifted so that a column holds what one vehicle would have met."""
    width = max(map(len, errors))
    met = np.full((len(errors), width + 2), np.nan)
    for row, own, lead in zip(met, errors, leads, strict=True):
        shift = lead - min(leads)
        kept = own[max(0, len(own) + shift - width) :]
        row[1 + max(0, width - shift) - len(kept) : 1 + max(0, width - shift)] = kept
    # In sparse series the same vehicle often shows a step early or late.
    nearby = np.where(np.isnan(met[:, 2:]), met[:, :-2], met[:, 2:])
    return np.where(np.isnan(met[:, 1:-1]), nearby, met[:, 1:-1])


def _correlation(errors: Floats) -> Floats:
    """Of each pair of rows, over the columns where both have a value."""
    seen, values = (~np.isnan(errors)).astype(float), np.nan_to_num(errors)
    shared, squares = seen @ seen.T, values**2 @ seen.T
    scale = np.sqrt(squares * squares.T)
    raw = np.divide(values @ values.T, scale, out=np.zeros_like(scale), where=scale > 0)
    correlation = raw * shared / (shared + _HALF_TRUST)
    np.fill_diagonal(correlation, 1)
    return correlation
