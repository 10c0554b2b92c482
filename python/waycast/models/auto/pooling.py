"""How much weight a network of all the series earns beside each series' own models."""

import contextlib
from dataclasses import replace

import numpy as np

from waycast._checks import Floats
from waycast._parallel import run_batch
from waycast.errors import WaycastError
from waycast.models.auto.candidates import steps_in_day
from waycast.models.auto.trial import Span, Trial
from waycast.models.core.model import Model, fit_sample
from waycast.models.core.sample import Sample, TableSample
from waycast.models.neural.pooled import PooledMLP, held_out, on_trial
from waycast.models.neural.pooled_lesson import worth_pooling

# The judges are the first series of the sample, up to these limits.
_MOST_JUDGES = 100
_MOST_VALUES = 60_000
_FEWEST_JUDGES = 8
_SHARES = np.linspace(0, 0.9, 10)
# A smaller gain is not worth tying the series together.
_LEAST_GAIN = 0.005
_CALENDAR_DAYS = 91


def stands_a_chance(table: TableSample, seasons: tuple[int, ...]) -> bool:
    """Days ahead, with months of history, the network has nothing to add to the calendar."""
    day = steps_in_day(table.samples[0], seasons)
    long = np.median([len(sample) for sample in table.samples]) > _CALENDAR_DAYS * day
    return not (day and long and table.horizon > 2 * day) and worth_pooling(table)


def earned_share(network: PooledMLP, alone: Model, table: TableSample) -> float:
    """The weight that would have done best on the time that the network did not see; maybe 0."""
    within = np.cumsum([len(sample) for sample in table.samples[:_MOST_JUDGES]]) <= _MOST_VALUES
    judges = table.samples[: max(int(within.sum()), _FEWEST_JUDGES)]
    models = (alone, on_trial(network))

    def judge(index: int) -> Floats | None:
        sample = replace(judges[index], horizon=table.horizon)
        span = Span.last(
            sample, held_out(network, len(sample)), table.season_lengths[0], table.horizon
        )
        with contextlib.suppress(WaycastError):
            return _losses(models, sample, span)
        return None

    losses = [one for one in run_batch(judge, len(judges), table.threads) if one is not None]
    if not losses:
        return 0.0
    totals = np.sum(losses, axis=0)
    best = int(totals.argmin())
    return float(_SHARES[best]) if totals[best] < (1 - _LEAST_GAIN) * totals[0] else 0.0


def _losses(models: tuple[Model, Model], sample: Sample, span: Span) -> Floats | None:
    """The mean absolute error at each of `_SHARES`, on a scale that all series have."""
    if not span.held:
        return None
    earlier = sample[: span.start]
    states = {index: fit_sample(model, earlier).state for index, model in enumerate(models)}
    misses = Trial(states, sample, span).misses(medians=True)
    if not np.isfinite(misses).all():
        return None
    losses = np.abs(misses[0] + np.outer(_SHARES, misses[1] - misses[0])).mean(axis=1)
    return losses / losses.mean() if losses.any() else None
