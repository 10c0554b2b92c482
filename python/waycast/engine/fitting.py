"""The fitting step of a forecast, and forecasts and paths from fits that exist already."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast.data.panel import Panel, check_horizon, future_covariates
from waycast.engine.fallback import evaluate_again
from waycast.engine.plan import Plan
from waycast.engine.rounds import Past, Round, closed_after, sample_of
from waycast.engine.store import Task
from waycast.hierarchy.calendar import outline_of
from waycast.hierarchy.settings import UNRECONCILED, Reconciliation
from waycast.models.core.fit import Fit

# For each series, each model's fit.
Fits: TypeAlias = list[list[Fit | None]]


def covariates_ahead(panel: Panel, settings: Reconciliation | None, future: Any, h: int) -> Floats:
    """Of shape `(series, h, covariates)`. An aggregate's are the means of its leaves'."""
    if settings is None or future is None or not panel.covariate_names:
        return future_covariates(panel, future, h)
    check_horizon(panel, h)
    summing, rows = settings.structure.summing, slice(-settings.structure.leaves, None)
    leaves = replace(panel, ids=panel.ids[rows], keys=panel.keys.iloc[rows])
    leaves = outline_of(leaves, panel.starts[rows], panel.lengths[rows])
    ahead = future_covariates(leaves, future, h).reshape(len(leaves), -1)
    return (summing @ ahead / np.diff(summing.indptr)[:, None]).reshape(len(panel), h, -1)


def past_needed(panel: Panel, settings: Reconciliation | None) -> Past:
    return Past.needed(settings, int(panel.lengths.max()))


def fit_series(plan: Plan, past: Past, task: Task) -> tuple[Round, Fits]:
    """Fits each model to each series. A fit is kept only once it has given a forecast."""
    panel, ahead = task.panel, task.inputs
    result = Round.empty(plan, len(panel), past)

    def fit_one(series: int) -> list[Fit | None]:
        sample, result.notes[series] = sample_of(panel, series, plan.h)
        future = ahead[series]
        outcomes = [plan.fit(model, sample, future) for model in plan.models]
        return result.record(series, outcomes, sample, future, plan)

    return result, run_batch(fit_one, len(panel), task.threads, task.advance)


def round_of_fits(
    panel: Panel, plan: Plan, fits: Fits, ahead: Floats, past: Past, threads: int | None
) -> Round:
    result = Round.empty(plan, len(panel), past)

    def forecast_one(series: int) -> None:
        evaluate = partial(plan.values, future=ahead[series])
        outcomes = [evaluate_again(fit, evaluate) for fit in fits[series]]
        result.record(series, outcomes, sample_of(panel, series)[0], ahead[series], plan)

    run_batch(forecast_one, len(panel), threads)
    return result


def sample_paths(
    panel: Panel,
    plan: Plan,
    fits: Sequence[Fit | None],
    settings: Reconciliation | None,
    ahead: Floats,
    method: str,
    n: int,
    seed: int,
) -> Floats:
    """Paths of one model, of shape `(n, series, h)`; `plan` holds that model alone."""
    seeds = np.random.SeedSequence(seed).generate_state(len(fits), np.uint64).tolist()

    def draws(series: int, count: int) -> Floats | None:
        fit = fits[series]
        if fit is None:
            return None
        return plan.distribution(fit, ahead[series]).sample(count, seeds[series])

    if settings is None or method == UNRECONCILED:
        paths = np.full((n, len(fits), plan.h), np.nan)

        def fill(series: int) -> None:
            if (own := draws(series, n)) is not None:
                closed = closed_after(sample_of(panel, series)[0], plan)
                paths[:, series] = np.where(closed, np.nan, own)

        run_batch(fill, len(fits))
        return paths
    alone = [[fit] for fit in fits]
    base = round_of_fits(panel, plan, alone, ahead, past_needed(panel, settings), None)
    first_leaf = len(fits) - settings.structure.leaves
    return base.reconciler(0, plan, settings).sample(
        method, n, seed, lambda leaf, count: draws(first_leaf + leaf, count)
    )
