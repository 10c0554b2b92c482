"""Models by their command-line names."""

from collections.abc import Sequence
from dataclasses import fields

from waycast import _checks
from waycast.models.core.model import Model
from waycast.models.registry import COMMANDS, model_class

MODEL_NAMES = tuple(COMMANDS)

# A season longer than this is removed by a profile, not estimated by the model.
LONGEST_MODELLED_SEASON = 60
_NEVER_PROFILED = ("auto", "naive", "seasonal-naive", "auto-count", "pooled-mlp")


def named_model(name: str, season_lengths: Sequence[int] = (1,), seed: int = 0) -> Model:
    """The default specification of that name, for data with these seasons (shortest first)."""
    _checks.choice("a model's name", name, MODEL_NAMES)
    season_length = season_lengths[0]
    if season_length > LONGEST_MODELLED_SEASON and name not in _NEVER_PROFILED:
        inner = named_model(name, seed=seed)
        return model_class("Profile")(inner, tuple(season_lengths), name=inner.name)
    if name == "hybrid":
        network = named_model("genetic-tdnn", seed=seed)
        return model_class("Hybrid")(named_model("auto-arima", season_lengths), network)
    kind = model_class(COMMANDS[name])
    offered = {"season_length": season_length, "seed": seed}
    accepted = {field.name for field in fields(kind)}
    return kind(**{key: value for key, value in offered.items() if key in accepted})
