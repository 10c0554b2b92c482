"""What all links share: a storm shows in their pooled errors before any one model is sure of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from waycast._checks import Floats
from waycast.models.core.fit import Fit

RECENT_STEPS = 10_000
# In standard deviations.
LARGEST_ERROR = 4

_HALF_LIFE_SECONDS = 2 * 3600
# The pool starts with this many errors of zero, so that a few links cannot move the network.
_PRIOR_ERRORS = 20
_MOST_LEADS = 240
# The evidence, as t-values, to use the shift at all, and to carry it one lead further.
_T_TO_START, _T_TO_GO_ON = 3, 2


def relative_errors(fit: Fit, steps: int) -> Floats:
    """The log ratios of the latest values to their one-step forecasts."""
    fitted = fit.fitted[-steps:]
    return np.log(fit.y[-steps:] / np.where(fitted > 0, fitted, np.nan))


@dataclass(frozen=True)
class CommonShift:
    """A fading mean of all links' standardised errors, and how much of it lasts to each lead."""

    centres: Floats
    scales: Floats
    decay: float
    gains: Floats
    total: float = 0.0
    count: float = 0.0

    @classmethod
    def learn(cls, fits: Sequence[Fit | None], step_seconds: float) -> "CommonShift":
        """The gains come from regression on the past, and end at the first that chance explains."""
        from scipy.signal import lfilter

        centres, scales = np.zeros((2, len(fits)))
        for link, fit in enumerate(fits):
            errors = np.empty(0) if fit is None else relative_errors(fit, RECENT_STEPS)
            if len(errors := errors[~np.isnan(errors)]) > _PRIOR_ERRORS:
                centres[link], scales[link] = errors.mean(), errors.std()
        decay = 0.5 ** min(1, step_seconds / _HALF_LIFE_SECONDS)
        shift = cls(centres, scales, decay, np.empty(0))
        if np.count_nonzero(scales) < 2:
            return shift
        totals, counts = shift._pooled(fits, RECENT_STEPS)
        faded_totals, faded_counts = lfilter([1], [1, -decay], [totals, counts])
        means = faded_totals / (faded_counts + _PRIOR_ERRORS)
        gains: list[float] = []
        for lead in range(1, _MOST_LEADS + 1):
            products = means[:-lead] * totals[lead:]
            needed = _T_TO_GO_ON if gains else _T_TO_START
            if products.sum() <= needed * np.linalg.norm(products):
                break
            gains.append(products.sum() / (means[:-lead] ** 2 @ counts[lead:]))
        return replace(shift, gains=np.array(gains), total=faded_totals[-1], count=faded_counts[-1])

    def advanced(self, fits: Sequence[Fit | None], steps: int) -> "CommonShift":
        """After `fits` have each seen `steps` more values."""
        if not len(self.gains):
            return self
        total, count = self._pooled(fits, steps) @ self.decay ** np.arange(steps)[::-1]
        kept = self.decay**steps
        return replace(self, total=kept * self.total + total, count=kept * self.count + count)

    def apply(self, forecasts: Floats, link: int | None = None) -> Floats:
        """Scales, in place, the rows of one link or else a row for each link."""
        gains = self.gains[: forecasts.shape[1]]
        scales = self.scales[:, None] if link is None else self.scales[link]
        mean = self.total / (self.count + _PRIOR_ERRORS)
        forecasts[:, : len(gains)] *= np.exp(scales * mean * gains)
        return forecasts

    def _pooled(self, fits: Sequence[Fit | None], steps: int) -> Floats:
        """The sum and the number of standardised errors at each of the last `steps`."""
        pooled = np.zeros((2, steps))
        for fit, centre, scale in zip(fits, self.centres, self.scales, strict=True):
            if fit is not None and scale:
                scores = (relative_errors(fit, steps) - centre) / scale
                seen = ~np.isnan(scores)
                pooled[0, -len(seen) :][seen] += scores[seen].clip(-LARGEST_ERROR, LARGEST_ERROR)
                pooled[1, -len(seen) :] += seen
        return pooled
