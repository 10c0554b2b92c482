"""Possible futures of one route: each link's own forecast law, tied by a Gaussian copula."""

import math
from statistics import NormalDist

import numpy as np

from waycast._checks import Floats
from waycast._core.routing import LinkTimes
from waycast.data.time.grid import Ticks
from waycast.models.core.fit import Fit
from waycast.routes.common_shift import LARGEST_ERROR, RECENT_STEPS, relative_errors
from waycast.routes.link_fits import LinkFits, link_quantiles

# A link's law is held as its quantiles at these normal scores.
_SCORE_STEP, _WIDEST_SCORE = 0.25, 3.5
_SCORES = np.arange(-_WIDEST_SCORE, _WIDEST_SCORE + _SCORE_STEP, _SCORE_STEP)
_PROBABILITIES = [NormalDist().cdf(score) for score in _SCORES]
_MINUS_ONE, _PLUS_ONE = np.searchsorted(_SCORES, (-1, 1))

# A correlation from this many shared errors counts half.
_HALF_TRUST = 5


class Futures:
    """In each future every link keeps one quantile, so leaving later never arrives earlier.

    `entries` are the seconds at which the links are expected to be entered, and `reach` is the
    last that any future needs.
    """

    def __init__(
        self, links: LinkFits, route: Ticks, delays: Floats, entries: Floats, reach: float
    ) -> None:
        clock = links.clock
        knots = min(clock.steps, math.ceil(reach / clock.step) + 1)
        curves = np.empty((len(route), len(_SCORES), knots + 1))
        errors, leads = [], []
        for curve, link, entry in zip(curves, route, entries, strict=True):
            fit = links.fits[link]
            assert fit is not None
            steps = links.entry_steps(link)[np.arange(-1, knots).clip(min=0)]
            below, above = np.floor(steps).astype(int), np.ceil(steps).astype(int)
            quantiles = link_quantiles(fit, int(above[-1]) + 1, _PROBABILITIES)
            links.shift.apply(quantiles, link)
            curve[:] = quantiles[:, below]
            curve += (steps - below) * (quantiles[:, above] - curve)
            lead = round(float(np.interp(entry / clock.step, np.arange(knots + 1), steps)))
            spread = np.log(quantiles[_PLUS_ONE] / quantiles[_MINUS_ONE])
            errors.append(_errors_at_lead(fit, spread[: lead + 1]))
            leads.append(lead)
        self._times = LinkTimes(curves.reshape(-1, knots + 1), clock.step)
        self._delays = delays
        self._mixing = _square_root(_correlation(_as_met(errors, leads)))

    def draw(self, n: int, seed: int) -> Floats:
        """`n` futures, in the form that `exits` takes. Each second one mirrors the one before."""
        links = len(self._delays)
        half = np.random.default_rng(seed).standard_normal(((n + 1) // 2, links)) @ self._mixing
        scores = np.stack([half, -half], axis=1).reshape(-1, links)[:n]
        within = (scores.clip(-_WIDEST_SCORE, _WIDEST_SCORE) + _WIDEST_SCORE) / _SCORE_STEP
        return within + len(_SCORES) * np.arange(links)

    def exits(self, drawn: Floats, depart: float) -> Floats:
        """When each link is left in each future."""
        return self._times.drive(drawn, self._delays, depart)


def _errors_at_lead(fit: Fit, spread: Floats) -> Floats:
    """Past relative errors of forecasts made `len(spread)` steps ahead, ending now.

    Such an error is a weighted sum of one-step errors, and the growth of the forecast's spread
    gives the weights. So no past forecast has to be made again.
    """
    one_step = relative_errors(fit, RECENT_STEPS)
    seen = ~np.isnan(one_step)
    if not seen.any():
        return one_step
    centred = np.where(seen, one_step - one_step[seen].mean(), 0)
    bound = LARGEST_ERROR * centred[seen].std()
    variance = np.maximum.accumulate(spread[: len(seen) // 10 + 1] ** 2)
    weights = np.sqrt(np.diff(variance, prepend=0))
    return np.where(seen, np.convolve(centred.clip(-bound, bound), weights)[: len(seen)], np.nan)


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


def _square_root(correlation: Floats) -> Floats:
    """Pairwise estimates can contradict each other; the part that does is dropped."""
    sizes, directions = np.linalg.eigh(correlation)
    root = directions * np.sqrt(sizes.clip(min=0)) @ directions.T
    return root / np.linalg.norm(root, axis=0)
