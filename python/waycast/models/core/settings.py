"""Hands a run's settings to each specification that leaves them unstated, however deep it lies.

Seasons come as a sequence whose first is the one for a model that takes only one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

from waycast.models.core.specification import (
    Specification,
    lacks_season,
    parts_of,
    settings_of,
    takes_several_seasons,
    with_parts,
)
from waycast.models.registry import MODELS, model_class

# A season longer than this is removed by a profile, not estimated by the model.
LONGEST_MODELLED_SEASON = 60
_NEVER_PROFILED = ("auto", "naive", "seasonal-naive", "auto-count", "calendar", "pooled-mlp")


def needs_profile(command: str, seasons: Sequence[int]) -> bool:
    return seasons[0] > LONGEST_MODELLED_SEASON and command not in _NEVER_PROFILED


def profiled(model: Specification, seasons: Sequence[int]) -> Any:
    return model_class("Profile")(model, tuple(seasons), name=model.name)


def with_seasons(model: Specification, seasons: Sequence[int], profiles: bool = True) -> Any:
    """A model that would need a profile gets one; or, without `profiles`, no season."""
    if hasattr(model, "season_lengths"):
        return model  # A profile takes the seasons out before its inner model sees the series.
    model = with_parts(model, lambda part: with_seasons(part, seasons, profiles))
    listing = MODELS.get(type(model).__name__)
    # The orders of an ARIMA and the letters of an ETS already say whether it has a season.
    if not lacks_season(model) or (listing and not listing.command):
        return model
    changed: dict[str, Any] = {"season_length": seasons[0]}
    if takes_several_seasons(model):
        changed["season_length"] = tuple(sorted(seasons)) if seasons[1:] else seasons[0]
    elif listing and needs_profile(listing.command, seasons):
        return profiled(model, seasons) if profiles else model
    return replace(model, **changed)


def with_option(model: Specification, name: str, value: Any) -> Any:
    """Sets each field of that name which still has its default."""
    model = with_parts(model, lambda part: with_option(part, name, value))
    if any(one.name == name and one.default == getattr(model, name) for one in fields(model)):
        return replace(model, **{name: value})
    return model


def seasons_in(model: Specification) -> set[int]:
    """Every season that the model or one of its parts has; 1 stands for none."""
    stated = [*values_in(model, "season_length"), *values_in(model, "season_lengths")]
    return {one for some in stated for one in (some if isinstance(some, tuple) else [some])}


def values_in(model: Specification, name: str) -> Iterator[Any]:
    """That setting of the model and of each of its parts, where they have it."""
    if name in (own := settings_of(model)):
        yield own[name]
    for part in parts_of(model):
        yield from values_in(part, name)
