"""Generalised linear models for series of counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

from waycast import _checks
from waycast._core import counts as native
from waycast.errors import WaycastError
from waycast.models.core.covariates import CovariateLayout
from waycast.models.core.fit import Fit
from waycast.models.core.sample import Sample
from waycast.models.counts.base import (
    DISTRIBUTIONS,
    LINKS,
    CountModel,
    fit_constant,
    fit_fields,
    is_constant,
    require_suitable_covariates,
)
from waycast.models.counts.fit import CountFit
from waycast.saving import saved


@saved("CountGLM")
@dataclass(frozen=True)
class CountGLM(CountModel):
    """Counts whose mean depends on past counts, past means and covariates.

    With the identity link, `mean[t] = intercept + sum beta_k y[t-k] + sum alpha_l mean[t-l] + e'x`.
    The log link puts `log(mean)` for each mean, and `log(y + 1)` for each count.

    Parameters
    ----------
    past_obs, past_mean : sequence of int, or int
        The lags of the counts and of the means. A single number p stands for the lags 1 to p (in
        R's tscount, for lag p alone). At most 1,000 lags, none over 10,000.
    link : {"identity", "log"}
        The identity link allows no negative effect.
    distribution : {"poisson", "nbinom"}
        The negative binomial has variance `mean + mean**2 / dispersion`.
    coefficients : sequence of float, optional
        Used as given, in place of estimates: the intercept, then those of `past_obs` and of
        `past_mean` by rising lag, then those of the covariates.
    dispersion : float, optional
        Used as given, with `coefficients`. By default Pearson's statistic sets it.
    warm_up : int
        How many first steps feed the recursion but stay out of the likelihood. With no mean lags
        and `warm_up=max(past_obs)`, the model is an ordinary GLM.

    Examples
    --------
    >>> from waycast import CountGLM
    >>> model = CountGLM(past_obs=[1], coefficients=[1.0, 0.5])
    >>> model.fit([3, 0, 6]).forecast(3).mean
    array([4. , 3. , 2.5])
    """

    past_obs: Sequence[int] | int
    past_mean: Sequence[int] | int = ()
    link: str = "identity"
    distribution: str = "poisson"
    _: KW_ONLY
    coefficients: Sequence[float] | None = None
    dispersion: float | None = None
    warm_up: int = 0

    def _validate(self) -> None:
        self._set(
            past_obs=_lags("past_obs", self.past_obs),
            past_mean=_lags("past_mean", self.past_mean),
            warm_up=_checks.whole("warm_up", self.warm_up, 0),
        )
        _checks.choice("link", self.link, LINKS)
        _checks.choice("distribution", self.distribution, DISTRIBUTIONS)
        if self.coefficients is not None:
            given = self.coefficients
            if isinstance(given, Mapping | str) or not isinstance(given, Iterable):
                raise WaycastError(f"coefficients must be a sequence of numbers, not {given!r}")
            self._set(coefficients=tuple(_checks.real("each coefficient", one) for one in given))
            native.starting_level(terms_of(self), self.coefficients)
        if self.dispersion is not None:
            self._set(dispersion=_checks.real("dispersion", self.dispersion, 1e-6, 1e12))
            if self.coefficients is None or self.distribution != "nbinom":
                raise WaycastError(
                    "a given dispersion needs coefficients and distribution='nbinom'"
                )

    def _fit_screened(self, sample: Sample) -> Fit:
        if self.coefficients is None:
            return super()._fit_screened(sample)
        # Given coefficients apply to every covariate, even a constant one.
        layout = CovariateLayout(sample.names, latest=tuple(sample.X[-1].tolist()))
        return replace(self._fit(sample), covariates=layout)

    def _fit(self, sample: Sample) -> CountFit:
        require_suitable_covariates(sample, self.link)
        if self.coefficients is not None:
            result, notes = self._evaluate(sample, self.coefficients)
        elif is_constant(sample):
            result, note = fit_constant(sample, terms_of(self), self.warm_up)
            notes = [note]
        else:
            result, notes = self._estimate(sample)
        fields = fit_fields(sample, terms_of(self), result, notes)
        if fields["distribution"] != self.distribution:
            fields["notes"] += ("the counts are not overdispersed, so the law is Poisson",)
        return CountFit(model=self, **fields)

    def _estimate(self, sample: Sample) -> tuple["native.Result", list[str]]:
        wide = self.distribution == "nbinom"
        result = native.fit(sample.y, sample.X, self.warm_up, terms_of(self), wide)
        notes = []
        if not result.stable:
            notes.append(
                "the best coefficients make an unstable forecast, so stable ones were used; "
                "try fewer lags or the identity link"
            )
        if self.past_mean and not self.past_obs and not sample.names:
            notes.append("past means have no effect without past counts or covariates")
        return result, notes

    def _evaluate(
        self, sample: Sample, coefficients: Sequence[float]
    ) -> tuple["native.Result", list[str]]:
        require_effects(self, len(sample.names))
        overdispersion = fixed_overdispersion(self)
        result = native.evaluate(
            sample.y, sample.X, self.warm_up, terms_of(self), coefficients, overdispersion
        )
        unstable = "the given coefficients make an unstable recursion: forecasts may explode"
        return result, [] if result.stable else [unstable]


def terms_of(model: CountGLM) -> "native.Terms":
    assert isinstance(model.past_obs, tuple)
    assert isinstance(model.past_mean, tuple)
    return model.past_obs, model.past_mean, model.link == "log"


def fixed_overdispersion(model: CountGLM) -> float | None:
    """The reciprocal of the dispersion, where the settings fix it."""
    if model.distribution == "poisson":
        return 0.0
    return None if model.dispersion is None else 1 / model.dispersion


def require_effects(model: CountGLM, covariates: int) -> None:
    past_obs, past_mean, _ = terms_of(model)
    given, lags = len(model.coefficients or ()), len(past_obs) + len(past_mean)
    if given != 1 + lags + covariates:
        raise WaycastError(
            f"{given} coefficients were given, but the intercept, {lags} lags and "
            f"{covariates} covariates need {1 + lags + covariates}"
        )


def _lags(name: str, value: object) -> tuple[int, ...]:
    if not isinstance(value, Iterable):
        return tuple(range(1, _checks.whole(name, value, 0, native.LONGEST_LAG) + 1))
    lags = _checks.wholes(name, value, 1, native.LONGEST_LAG)
    if len(set(lags)) < len(lags):
        raise WaycastError(f"{name} repeats a lag: {lags}")
    return tuple(sorted(lags))
