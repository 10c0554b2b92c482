"""What all links share: a storm shows in their pooled errors before any one model is sure of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from waycast._checks import Floats
from waycast.models.core.fit import Fit
from waycast.saving import saved

# In standard deviations.
_LARGEST_ERROR = 4

_RECENT_STEPS = 10_000
# Past errors are kept for the links' correlations: this many of each, in a byte each.
_KEPT_STEPS, _SCORE_UNIT, _NO_SCORE = 4032, 1 / 31, -128
_HALF_LIFE_SECONDS = 2 * 3600
# The pool starts with this many errors of zero, so that a few links cannot move the network.
_PRIOR_ERRORS = 20
_MOST_LEADS = 240
# The evidence, as t-values, to use the shift at all, and to carry it one lead further.
_T_TO_START, _T_TO_GO_ON = 3, 2


def _is_sound(shift: "CommonShift") -> bool:
    return (
        shift.scales.ndim == shift.gains.ndim == 1
        and shift.scores.ndim == 2
        and len(shift.scores) == len(shift.scales)
    )


@saved("CommonShift", sound=_is_sound)
@dataclass(frozen=True, eq=False)
class CommonShift:
    """How much of a fading mean of all links' standardised log errors lasts to each lead.

    Each link's feed keeps its own part of that mean. `scales` are the sizes of the links' errors,
    and `scores` their latest standardised ones before the fit.
    """

    scales: Floats
    gains: Floats
    scores: NDArray[np.int8]

    def factors(self, total: float, count: float, links: Any, steps: int) -> Floats:
        """A row for each link, from the feeds' sums. Leads past its columns have the factor 1."""
        mean = total / (count + _PRIOR_ERRORS)
        return np.exp(self.scales[links, None] * mean * self.gains[:steps])

    def errors(self, link: int) -> Floats:
        """Its one-step errors, in standard deviations; NaN where it had none."""
        scores = self.scores[link]
        return np.where(scores == _NO_SCORE, np.nan, scores * _SCORE_UNIT)

    def selected(self, links: Any) -> "CommonShift":
        """-1 stands for a new link."""
        scores = np.where(links[:, None] < 0, np.int8(_NO_SCORE), self.scores[links])
        return CommonShift(np.where(links < 0, 0, self.scales[links]), self.gains, scores)


def learn_shift(fits: Sequence[Fit | None], step_seconds: float) -> tuple[CommonShift, Floats]:
    """From fits that end together. With it comes a row for each link's feed to pool by: the centre
    and scale of its errors, their decay, and their fading sum and count.
    """
    steps = min(max(len(fit.y) if fit else 1 for fit in fits), _RECENT_STEPS)
    decay = 0.5 ** min(1, step_seconds / _HALF_LIFE_SECONDS)
    kept = np.full((len(fits), min(steps, _KEPT_STEPS)), _NO_SCORE, np.int8)
    pooling, pooled = np.zeros((len(fits), 5)), np.zeros((2, steps))
    weights = decay ** np.arange(steps)[::-1]
    for link, fit in enumerate(fits):
        if fit is None:
            continue
        fitted = fit.fitted[-steps:]
        errors = np.log(fit.y[-steps:] / np.where(fitted > 0, fitted, np.nan))
        at = np.flatnonzero(~np.isnan(errors))
        if not len(at) or not (scale := errors[at].std()):
            continue
        centre = errors[at].mean()
        scores = ((errors[at] - centre) / scale).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        at -= len(errors)
        recent = at >= -kept.shape[1]
        kept[link, at[recent]] = np.rint(scores[recent] / _SCORE_UNIT)
        if len(at) > _PRIOR_ERRORS:
            pooled[0, at] += scores
            pooled[1, at] += 1
            # Its feed starts at its last value, and fades the sums from there.
            own = weights[at - at[-1] - 1]
            pooling[link] = centre, scale, decay, own @ scores, own.sum()
    scales = pooling[:, 1].copy()
    gains = _gains(pooled[0], pooled[1], decay) if np.count_nonzero(scales) > 1 else []
    if not gains:
        pooling[:] = 0
    return CommonShift(scales, np.array(gains), kept), pooling


def _gains(totals: Floats, counts: Floats, decay: float) -> list[float]:
    """They come from regression on the past, and end at the first that chance explains."""
    from scipy.signal import lfilter

    faded_totals, faded_counts = lfilter([1], [1, -decay], [totals, counts])
    means = faded_totals / (faded_counts + _PRIOR_ERRORS)
    gains: list[float] = []
    for lead in range(1, _MOST_LEADS + 1):
        products = means[:-lead] * totals[lead:]
        needed = _T_TO_GO_ON if gains else _T_TO_START
        if products.sum() <= needed * np.linalg.norm(products):
            break
        gains.append(products.sum() / (means[:-lead] ** 2 @ counts[lead:]))
    return gains
