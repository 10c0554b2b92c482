"""Turns a run's options into its plan, and says what became of each."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from waycast import _checks
from waycast.data.panel import Panel
from waycast.data.time.grid import DAY, TimeGrid
from waycast.data.wording import option
from waycast.engine.options import RunOptions
from waycast.engine.plan import Plan
from waycast.errors import WaycastError
from waycast.hierarchy.structure import Structure
from waycast.models.catalog import named_model
from waycast.models.compose.bounds import UNBOUNDED, checked_bounds
from waycast.models.core.model import Model
from waycast.models.core.settings import seasons_in, values_in, with_option, with_seasons
from waycast.models.core.specification import require_model
from waycast.notes import Coded, Note

_RESERVED_NAMES = ("unique_id", "ds", "y", "cutoff")
_DAYS_A_YEAR = 365.25


def make_plan(panel: Panel, options: RunOptions, structure: Structure | None = None) -> Plan:
    seed, seasons = _checks.seed(options.seed), _seasons(panel.grid, options.season_length)
    named = [
        named_model(model, seasons, seed) if isinstance(model, str) else model
        for model in _as_list("auto" if options.models is None else options.models)
    ]
    models = [with_seasons(model, seasons) for model in checked_models(named)]
    notes = _season_notes(models, seasons, stated=options.season_length is not None)
    for name, value in options.for_models.items():
        models = handed_on(models, name, value, panel.grid, notes)
    if panel.covariate_names:
        if not any(model.takes_covariates for model in models):
            raise WaycastError("none of the models takes covariates; leave them out, or add one")
        notes += [_went_without("covariates", one) for one in models if not one.takes_covariates]
    bounds, sizes = checked_bounds(options.bounds), {}
    if structure is not None and bounds != UNBOUNDED:
        sizes = dict(zip(panel.id_list, np.diff(structure.summing.indptr).tolist(), strict=True))
        notes.append(Note("the bounds are those of each bottom series; a sum's are their sum"))
    return Plan(
        h=_checks.horizon(options.h),
        models=tuple(models),
        levels=checked_levels(options.level),
        season_lengths=seasons,
        seed=seed,
        notes=tuple(notes),
        median=bool(options.median),
        bounds=bounds,
        sizes=sizes,
        closures=True,
    )


def checked_levels(level: Any) -> tuple[float, ...]:
    return tuple(sorted({_checks.level(one) for one in _as_list(() if level is None else level)}))


def checked_models(models: Sequence[Any]) -> tuple[Model, ...]:
    if not models:
        raise WaycastError("models is empty; name at least one, or leave it out for the default")
    taken = set(_RESERVED_NAMES)
    for model in models:
        require_model("each of models", model)
        if model.name in taken:
            raise WaycastError(f"two columns would be called {model.name}; give a model a name=")
        taken |= {model.name, f"{model.name}-median"}
    return tuple(models)


def _seasons(grid: TimeGrid, stated: Any) -> tuple[int, ...]:
    """One stated day, week or year keeps the grid's other seasons beside it."""
    natural = grid.season_lengths
    if stated is None:
        return natural
    if isinstance(stated, Iterable) and not isinstance(stated, str):
        if not (lengths := sorted({_checks.season(one) for one in stated})):
            raise WaycastError("season_length is empty; give a length, or leave it out")
        return tuple(lengths[1:] if len(lengths) > 1 and lengths[0] == 1 else lengths)
    length = _checks.season(stated)
    days_a_step = {"microsecond": grid.step / DAY, "weekday": grid.step * 7 / 5}.get(grid.tick, 0)
    if length in natural:
        return (length, *(one for one in natural if one != length))
    if abs(length * days_a_step / _DAYS_A_YEAR - 1) < 0.01:
        return (length, *(one for one in natural if 1 < one < length / 2))
    return (length,)


def _season_notes(models: Sequence[Model], seasons: tuple[int, ...], stated: bool) -> list[Note]:
    own = {model.name: seasons_in(model) for model in models}
    takers = [name for name, lengths in own.items() if seasons[0] in lengths]
    others = [str(one) for one in seasons[1:] if any(one in own[name] for name in takers)]
    beside = f", beside {' and '.join(others)} where a model takes several" if others else ""
    if not stated:
        some = f" for {', '.join(takers)}" if len(takers) < len(models) else ""
        text = f"the season length is taken to be {seasons[0]}{some}{beside}; season_length sets it"
        return [Note(Coded(text, "season"))] if takers else []
    notes = [
        Note(f"it keeps its own season, and not the {seasons[0]} of season_length", model=name)
        for name, lengths in own.items()
        if lengths and name not in takers
    ]
    if not any(own.values()):
        notes.append(Note("no model has a season, so season_length serves MASE and fallbacks only"))
    elif others:
        notes.append(Note(Coded(f"the season length is {seasons[0]}{beside}", "season")))
    return notes


def handed_on(
    models: list[Model], name: str, value: Any, grid: TimeGrid, notes: list[Note]
) -> list[Model]:
    """A model without the field honours an option that turns something off, as it never did it."""
    wanted = value is not None and value is not False
    if wanted and grid.tick in ("number", "month"):
        raise WaycastError(f"{option(name)} needs dates, and a time step shorter than a month")
    changed = [with_option(model, name, value) for model in models]
    others = [
        old
        for old, new in zip(models, changed, strict=True)
        if old == new and not _has_already(old, name, value, wanted)
    ]
    if len(others) == len(models):
        raise WaycastError(
            f"none of the models takes {option(name)}, or each states its own; leave it out, or "
            "add one that does, such as auto"
        )
    notes += [
        Note(f"it keeps its own {name}", model=model.name)
        if list(values_in(model, name))
        else _went_without(name, model)
        for model in others
    ]
    return changed


def _has_already(model: Model, name: str, value: Any, wanted: bool) -> bool:
    own = list(values_in(model, name))
    return value in own if own else not wanted


def _went_without(what: str, model: Model) -> Note:
    return Note(f"it takes no {what}, and was fitted without them", model=model.name)


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
