"""A vehicle under way: what its pace so far says about the links ahead."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast.data.time.grid import Ticks
from waycast.data.wording import quoted
from waycast.errors import WaycastError
from waycast.routes.futures import LinkDistributions
from waycast.routes.topology import Topology
from waycast.routes.vehicles.scores import PROBABILITIES, SCORES, WEIGHTS, score_of

# Added to the variance of each score so far, since the forecasts behind it are no longer known.
_SCORE_NOISE = 0.05
# However long a link has taken, this share of its usual time is still to come.
_LEAST_LEFT = 0.05


@dataclass(frozen=True)
class Progress:
    """The links driven and their seconds; then the first link ahead, if it has been entered."""

    links: Ticks
    seconds: Floats
    along: float | None
    elapsed: float | None

    @classmethod
    def checked(cls, network: Topology, route: Ticks, driven: Any, along: Any) -> "Progress | None":
        if driven is not None and not (isinstance(driven, Mapping) or hasattr(driven, "to_dict")):
            raise WaycastError("driven must map links to their seconds, as in {'s1': 412.0}")
        given = {} if driven is None else dict(driven)
        links = network.link_numbers(given)
        seconds = np.array([_seconds(link, value) for link, value in given.items()])
        share = None if along is None else _checks.real("along", along, 0, 1)
        # On a loop, the link ahead may also have been driven long before.
        if len(links) and links[-1] == network.measured_as[route[0]]:
            return cls(links[:-1], seconds[:-1], share, float(seconds[-1]))
        return cls(links, seconds, share, None) if len(links) or share else None

    def entries(self, now: float) -> Floats:
        return now - (self.elapsed or 0) - np.cumsum(self.seconds[::-1])[::-1]

    def ahead(self, whole: LinkDistributions, knots: Ticks) -> tuple[LinkDistributions, Floats]:
        """The distributions of the links ahead, and their means over the usual ones.

        `whole` starts with the links driven, and `knots` are where each link is entered.
        """
        done = len(self.links)
        quantiles = whole.curves[np.arange(len(knots)), :, knots]
        covariance, seen = whole.covariance, np.arange(done)
        scores = [score_of(*pair) for pair in zip(self.seconds, quantiles[:done], strict=True)]
        if self.along and self.elapsed is not None:
            covariance, seen = self._with_part(covariance), np.append(seen, len(knots))
            scores.append(score_of(self.elapsed / self.along, quantiles[done]))
        rest = np.arange(done, len(knots))
        cross = covariance[np.ix_(seen, rest)]
        known = covariance[np.ix_(seen, seen)] + _SCORE_NOISE * np.eye(len(seen))
        gains = np.linalg.solve(known, cross).T
        centres, covariance = gains @ scores, covariance[np.ix_(rest, rest)] - gains @ cross

        curves = whole.curves[done:].copy()
        if self.along is not None:
            curves[0] *= 1 - self.along
        elif self.elapsed is not None:
            curves[0] = self._left(quantiles[done])[:, None]
        spreads = np.sqrt(covariance.diagonal().clip(min=0))
        means = [
            WEIGHTS @ np.interp(centre + spread * SCORES, SCORES, curve[:, knot])
            for centre, spread, curve, knot in zip(
                centres, spreads, curves, knots[done:], strict=True
            )
        ]
        usual = quantiles[done:] @ WEIGHTS
        factors = np.divide(means, usual, out=np.ones(len(usual)), where=usual > 0)
        return LinkDistributions(curves, centres, covariance), factors

    def _with_part(self, correlation: Floats) -> Floats:
        """Adds the pace on the part driven, which foretells the rest as it does the next link."""
        link, size = len(self.links), len(correlation)
        neighbours = [other for other in (link - 1, link + 1) if 0 <= other < size]
        alike = max(0, correlation[link, neighbours].mean()) if neighbours else 0
        row = correlation[link].copy()
        row[link] = alike
        row *= np.sqrt(self.along or 0)
        # No more than the links' own scores could explain.
        row /= max(1, np.sqrt(row @ np.linalg.pinv(correlation, hermitian=True) @ row))
        return np.block([[correlation, row[:, None]], [row, 1]])

    def _left(self, quantiles: Floats) -> Floats:
        """The time still to come on a link that has not been left after `elapsed`."""
        past = np.interp(self.elapsed or 0, quantiles, PROBABILITIES)
        longer = np.interp(past + (1 - past) * np.array(PROBABILITIES), PROBABILITIES, quantiles)
        return np.maximum(longer - (self.elapsed or 0), _LEAST_LEFT * quantiles)


def _seconds(link: Any, value: Any) -> float:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return _checks.real(f"the seconds driven on {quoted(link)}", value, 0)
