"""Models by their command-line names."""

from collections.abc import Sequence
from dataclasses import fields

from waycast import _checks
from waycast.models.core.model import Model
from waycast.models.core.settings import (
    LONGEST_MODELLED_SEASON,
    needs_profile,
    profiled,
    with_seasons,
)
from waycast.models.core.specification import UNSTATED_SEASON
from waycast.models.registry import COMMANDS, model_class

__all__ = ["LONGEST_MODELLED_SEASON", "MODEL_NAMES", "named_model"]

MODEL_NAMES = tuple(COMMANDS)


def named_model(name: str, season_lengths: Sequence[int] = (1,), seed: int = 0) -> Model:
    """The default specification of that name, for data with these seasons (the main one first)."""
    _checks.choice("a model's name", name, MODEL_NAMES)
    if needs_profile(name, season_lengths):
        return profiled(named_model(name, seed=seed), season_lengths)
    if name == "hybrid":
        network = named_model("genetic-tdnn", seed=seed)
        return model_class("Hybrid")(named_model("auto-arima", season_lengths), network)
    kind = model_class(COMMANDS[name])
    offered = {"season_length": UNSTATED_SEASON, "seed": seed}
    accepted = {field.name for field in fields(kind)}
    model = kind(**{key: value for key, value in offered.items() if key in accepted})
    return with_seasons(model, season_lengths)
