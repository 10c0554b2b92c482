"""Tools for series of counts, beside the models `CountGLM` and `AutoCountGLM`."""

from typing import Any

import numpy as np

from waycast import _checks
from waycast._checks import Floats
from waycast._core import counts as native
from waycast.errors import WaycastError
from waycast.models.core.sample import Sample, as_covariates
from waycast.models.counts.base import require_suitable_covariates
from waycast.models.counts.fit import CountFit, CountForecast
from waycast.models.counts.glm import CountGLM, fixed_overdispersion, require_effects, terms_of
from waycast.models.counts.search import AutoCountFit, candidate_lags

__all__ = ["AutoCountFit", "CountFit", "CountForecast", "candidate_lags", "simulate"]

_MOST_STEPS = 100_000_000


def simulate(
    model: CountGLM, n: int, X: Any = None, *, seed: int = 0, burn_in: int = 200
) -> Floats:
    """`n` simulated counts, as floats so that NaN can mark gaps in them.

    Parameters
    ----------
    model : CountGLM
        With its `coefficients`, and under the negative binomial its `dispersion`.
    n : int
        The number of counts.
    X : table, mapping or 2-D array-like, optional
        Covariates, a row a count, in the order of their coefficients.
    seed : int
        The same seed gives the same numbers.
    burn_in : int
        Steps that are run first, at the first row's covariates, and thrown away.

    Returns
    -------
    ndarray
        The counts, oldest first.

    Examples
    --------
    >>> from waycast import CountGLM
    >>> from waycast.counts import simulate
    >>> y = simulate(CountGLM([1], [1], coefficients=[2.0, 0.4, 0.2]), 10_000, seed=1)
    >>> round(y.mean())
    5
    """
    if not isinstance(model, CountGLM) or model.coefficients is None:
        raise WaycastError(
            "model must be a CountGLM with coefficients, such as "
            "CountGLM([1], coefficients=[2.0, 0.5])"
        )
    overdispersion = fixed_overdispersion(model)
    if overdispersion is None:
        raise WaycastError("to simulate the negative binomial, give the model a dispersion")
    matrix, names = as_covariates(X, _checks.whole("n", n, 1, _MOST_STEPS))
    if np.isnan(matrix).any():
        raise WaycastError("a covariate is missing; a simulation needs every value")
    require_effects(model, matrix.shape[1])
    names = names or tuple(f"x{column + 1}" for column in range(matrix.shape[1]))
    require_suitable_covariates(Sample(np.empty(0), matrix, names), model.link)
    steps = _checks.whole("burn_in", burn_in, 0, _MOST_STEPS)
    return native.simulate(
        terms_of(model), model.coefficients, overdispersion, matrix, steps, _checks.seed(seed)
    )
