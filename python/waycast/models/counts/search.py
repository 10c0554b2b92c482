"""A count model whose lags are searched for around the orders of an automatic ARIMA."""

import itertools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import counts as native
from waycast.errors import WaycastError
from waycast.models.arima.fixed import ARIMA, ARIMAFit
from waycast.models.arima.search import AutoARIMA
from waycast.models.core.sample import Sample
from waycast.models.counts.base import (
    DISTRIBUTIONS,
    LINKS,
    CountModel,
    fit_constant,
    fit_fields,
    is_constant,
    negative_covariate,
    require_suitable_covariates,
)
from waycast.models.counts.fit import CountFit
from waycast.saving import saved

if TYPE_CHECKING:
    import pandas as pd

_Order = tuple[int, int, int]
_Lags = tuple[int, ...]

_NO_ORDER = (0, 0, 0)
_COUNTS_PER_COEFFICIENT = 3


@saved("AutoCountGLM")
@dataclass(frozen=True)
class AutoCountGLM(CountModel):
    """Fits a CountGLM for each of `counts.candidate_lags`, and keeps the stable one of least AIC.

    Parameters
    ----------
    season_length : int
        The steps in a season, such as 12 for months; 1 for none.
    link : {"identity", "log", "auto"}, optional
        With "auto", AIC chooses. The default is "identity"; with covariates, whose effects that
        link cannot make negative, it is "auto".
    distribution : {"auto", "poisson", "nbinom"}
        With "auto", AIC chooses.

    Examples
    --------
    >>> from waycast import AutoCountGLM
    >>> fit = AutoCountGLM(season_length=4).fit([1, 0, 9, 2, 0, 1, 11, 3] * 6)
    >>> fit.forecast(4).quantile(0.5).argmax()
    np.int64(2)
    """

    season_length: int = 1
    _: KW_ONLY
    link: str | None = None
    distribution: str = "auto"

    if TYPE_CHECKING:

        def fit(self, y: Any, X: Any = None) -> "AutoCountFit": ...

    def _validate(self) -> None:
        self._set(season_length=_checks.season(self.season_length))
        if self.link is not None:
            _checks.choice("link", self.link, (*LINKS, "auto"))
        _checks.choice("distribution", self.distribution, (*DISTRIBUTIONS, "auto"))

    def _fit(self, sample: Sample) -> "AutoCountFit":
        links = self._links(sample)
        if is_constant(sample):
            orders = (_NO_ORDER, _NO_ORDER)
            tried: Sequence[native.Terms] = (((), (), links[0] == "log"),)
            result, note = fit_constant(sample, tried[0])
            loglik, best, notes = result.loglik, 0, [note]
            scores = np.array([[0.0, loglik, 2 * len(result.coefficients) - 2 * loglik, 1.0]])
        else:
            orders, notes = self._arima_orders(sample)
            longest = min(len(sample) // 2, native.LONGEST_LAG)
            most = len(sample.observed) // _COUNTS_PER_COEFFICIENT - 1 - len(sample.names)
            tried = _affordable_terms(orders, self.season_length, links, longest, max(most, 0))
            found = native.search(
                sample.y, sample.X, tried, native.Distributions[self.distribution]
            )
            scores, best, result = found.scores, found.best, found.fit
            if self.distribution == "nbinom" and not scores[best, 0]:
                notes.append("the counts are not overdispersed, so the law is Poisson")
        return AutoCountFit(
            model=self,
            arima_order=orders[0],
            arima_seasonal_order=orders[1],
            _tried=tuple(tried),
            _scores=scores,
            **fit_fields(sample, tried[best], result, notes),
        )

    def _links(self, sample: Sample) -> tuple[str, ...]:
        link = self.link or ("auto" if sample.names else "identity")
        if link == "auto":
            return LINKS if negative_covariate(sample) is None else ("log",)
        require_suitable_covariates(sample, link)
        return (link,)

    def _arima_orders(self, sample: Sample) -> tuple[tuple[_Order, _Order], list[str]]:
        try:
            guide = AutoARIMA(self.season_length)._fit(sample)
        except WaycastError as error:
            note = f"no ARIMA could guide the search, so it kept to the lowest orders: {error}"
            return (_NO_ORDER, _NO_ORDER), [note]
        assert isinstance(guide, ARIMAFit)
        return (guide.order, guide.seasonal_order), []


@saved("AutoCountFit")
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AutoCountFit(CountFit):
    """The CountGLM that the search chose, with its `candidates`.

    Attributes
    ----------
    arima_order, arima_seasonal_order : (p, d, q)
        The ARIMA orders that guided the search.

    Examples
    --------
    >>> import waycast as wc
    >>> fit = wc.AutoCountGLM(season_length=4).fit([1, 0, 9, 2, 0, 1, 11, 3] * 6)
    >>> fit.candidates.columns.tolist()
    ['past_obs', 'past_mean', 'link', 'distribution', 'loglik', 'aic', 'stable']
    """

    arima_order: _Order
    arima_seasonal_order: _Order
    _tried: tuple[tuple[_Lags, _Lags, bool], ...]
    _scores: Floats

    @property
    def candidates(self) -> "pd.DataFrame":
        """Every model tried, best first, with the unstable ones last.

        The columns are past_obs, past_mean, link, distribution, loglik, aic and stable. All were
        scored on the same counts.
        """
        import pandas as pd

        past_obs, past_mean, log_link = zip(*self._tried, strict=True)
        overdispersion, loglik, aic, stable = self._scores.T
        table = pd.DataFrame(
            {
                "past_obs": past_obs,
                "past_mean": past_mean,
                "link": np.where(log_link, "log", "identity"),
                "distribution": np.where(overdispersion > 0, "nbinom", "poisson"),
                "loglik": loglik,
                "aic": aic,
                "stable": stable > 0,
            }
        )
        chosen = self._tried.index((self.past_obs, self.past_mean, self.link == "log"))
        ranking = np.lexsort((aic, -stable, table.index != chosen))
        return table.iloc[ranking].reset_index(drop=True)

    def _details(self) -> list[str]:
        unstable = int((self._scores[:, 3] == 0).sum())
        searched = f"chosen among {len(self._tried)} candidates, {unstable} of them unstable"
        return [*super()._details(), searched]


def candidate_lags(
    order: _Order, seasonal_order: _Order = _NO_ORDER, season_length: int = 1
) -> list[tuple[_Lags, _Lags]]:
    """The pairs `(past_obs, past_mean)` that AutoCountGLM tries, given an ARIMA's orders.

    Counts take the order p + d and means the order q, each also one higher and one lower. The
    seasonal orders do the same in multiples of the season, and the counts come with and without the
    lag just short of a season. The model without lags is always there; those with only mean lags,
    which would repeat it, never are.

    Parameters
    ----------
    order, seasonal_order : (p, d, q)
        The ARIMA's orders.
    season_length : int
        The steps in a season, such as 12 for months; 1 for none.

    Returns
    -------
    list of (tuple of int, tuple of int)
        The lags of the counts and of the means.

    Examples
    --------
    >>> from waycast.counts import candidate_lags
    >>> candidate_lags((0, 0, 0))
    [((), ()), ((1,), ()), ((1,), (1,))]
    >>> ((1, 11, 12, 24), ()) in candidate_lags((1, 0, 0), (2, 1, 0), 12)
    True
    """
    guide = ARIMA(order, seasonal_order, season_length)
    (p, d, q), (seasonal_p, seasonal_d, seasonal_q) = guide.order, guide.seasonal_order
    season = guide.season_length
    of_counts = _lag_sets(p + d, seasonal_p + seasonal_d, season)
    if season > 1:
        of_counts |= {tuple(sorted({*lags, season - 1})) for lags in of_counts}
    pairs = itertools.product(of_counts - {()}, _lag_sets(q, seasonal_q, season))
    return [((), ()), *sorted(pairs, key=lambda pair: (len(pair[0]) + len(pair[1]), pair))]


def _lag_sets(order: int, seasonal_order: int, season: int) -> set[_Lags]:
    def near(middle: int) -> range:
        return range(max(middle - 1, 0), middle + 2)

    return {
        tuple(sorted({*range(1, plain + 1), *range(season, season * seasonal + 1, season)}))
        for plain in near(order)
        for seasonal in (near(seasonal_order) if season > 1 else [0])
    }


@lru_cache(maxsize=1024)
def _affordable_terms(
    orders: tuple[_Order, _Order], season: int, links: tuple[str, ...], longest: int, most: int
) -> tuple["native.Terms", ...]:
    """The candidates with at most `most` lags, none of them over `longest`."""
    return tuple(
        (past_obs, past_mean, link == "log")
        for past_obs, past_mean in candidate_lags(*orders, season)
        if len(lags := past_obs + past_mean) <= most and max(lags, default=0) <= longest
        for link in links
    )
