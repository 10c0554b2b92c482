"""What CountGLM and AutoCountGLM share: checks of the data, and naming the native results."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from waycast._core import counts as native
from waycast.errors import WaycastError
from waycast.models.core.convergence import convergence_notes
from waycast.models.core.covariates import informative_columns
from waycast.models.core.fit import Fit, Likelihood
from waycast.models.core.model import Model
from waycast.models.core.sample import Sample
from waycast.models.counts.fit import CountFit, require_counts

LINKS = ("identity", "log")
DISTRIBUTIONS = ("poisson", "nbinom")

# The constraints allow no mean of exactly 0.
_LEAST_MEAN = 1e-10


@dataclass(frozen=True)
class CountModel(Model):
    _fits_constants: ClassVar[bool] = True

    if TYPE_CHECKING:

        def fit(self, y: Any, X: Any = None) -> CountFit: ...

    @property
    def _takes_covariates(self) -> bool:
        return True

    def _fit_sample(self, sample: Sample) -> Fit:
        require_counts(sample.y)
        return super()._fit_sample(sample)

    def _fit_screened(self, sample: Sample) -> Fit:
        fit = super()._fit_screened(sample)
        assert isinstance(fit, CountFit)
        first = 1 + len(fit.past_obs) + len(fit.past_mean)
        if len(fit.standard_errors) - first == len(sample.names):
            return fit
        # Dropping columns in a wrapper would hide the count distribution, so their effect is 0.
        effects = np.zeros(len(sample.names))
        effects[informative_columns(sample.X[~np.isnan(sample.y)])] = fit.coefficients[first:]
        terms = (fit.past_obs, fit.past_mean, fit.link == "log")
        coefficients = [*fit.coefficients[:first], *effects]
        overdispersion = 1 / (fit.dispersion or math.inf)
        state = native.evaluate(sample.y, sample.X, 0, terms, coefficients, overdispersion).state
        return replace(fit, state=state)


def is_constant(sample: Sample) -> bool:
    y = sample.y
    # The ends settle it for most series, without a pass over them.
    return not (abs(y[-1] - y[0]) > 0 or np.fmax.reduce(y) > np.fmin.reduce(y))


def fit_constant(
    sample: Sample, terms: "native.Terms", warm_up: int = 0
) -> tuple["native.Result", str]:
    """A Poisson distribution about the one value, on which no lag or covariate has an effect."""
    level = max(float(sample.y[0]), _LEAST_MEAN)
    others = [0.0] * (len(terms[0]) + len(terms[1]) + len(sample.names))
    coefficients = [math.log(level) if terms[2] else level, *others]
    cause = "has one value" if len(sample.observed) == 1 else "is constant"
    note = f"the series {cause}, so the forecast is a Poisson distribution with that mean"
    return native.evaluate(sample.y, sample.X, warm_up, terms, coefficients, 0.0), note


def negative_covariate(sample: Sample) -> str | None:
    negative = (name for j, name in enumerate(sample.names) if sample.X[:, j].min() < 0)
    return next(negative, None)


def require_suitable_covariates(sample: Sample, link: str) -> None:
    if link == "identity" and (name := negative_covariate(sample)) is not None:
        raise WaycastError(
            f"covariate {name!r} has negative values, which the identity link cannot take; "
            "shift it, or use link='log'"
        )


def fit_fields(
    sample: Sample, terms: "native.Terms", result: "native.Result", notes: list[str]
) -> dict[str, Any]:
    """The fields of a CountFit, all but its model."""
    overdispersion = result.overdispersion
    past_obs, past_mean, log_link = terms
    names = ["intercept", *[f"beta_{k}" for k in past_obs], *[f"alpha_{k}" for k in past_mean]]
    if sample.names:
        taken = {*names, "dispersion"}
        names += [f"X[{name}]" if name in taken else name for name in sample.names]
        if log_link and (past_obs or past_mean):
            notes = [*notes, *_off_centre_notes(sample)]
    params = dict(zip(names, result.coefficients, strict=True))
    if overdispersion:
        params["dispersion"] = 1 / overdispersion
    return {
        "y": sample.y,
        "fitted": result.fitted,
        "params": params,
        "notes": (*notes, *convergence_notes(result.converged)),
        "past_obs": past_obs,
        "past_mean": past_mean,
        "link": LINKS[log_link],
        "distribution": DISTRIBUTIONS[overdispersion > 0],
        "standard_errors": dict(zip(names, result.standard_errors, strict=True)),
        "state": result.state,
        "likelihood": Likelihood(result.loglik, len(params), result.observations),
    }


def _off_centre_notes(sample: Sample) -> list[str]:
    far = np.abs(sample.X[0]) > 4 * sample.X.std(axis=0)
    return [
        f"covariate {name!r} starts far from 0, where the recursion takes it to have been before "
        "the sample; subtract its mean or first value for a better fit"
        for name, is_far in zip(sample.names, far, strict=True)
        if is_far
    ]
