"""Describes the public names of the Waycast on the path.

Run with a release installed, it prints the record that test_public_surface.py holds the package to:

    python tests/public_surface.py > tests/released/0.1.0.json
"""

import dataclasses
import inspect
import json
from importlib import import_module

import typer

import waycast as wc
from waycast.cli import build_app

SUBMODULES = "counts data datasets hierarchy routes statespace streaming wavelets"
DOCUMENTED = ["waycast.evaluation.comparison:compare_scores"]
PROTOCOLS = {"__call__", "__getitem__", "__iter__", "__len__"}


def parameters(function):
    """As they are written in a definition, without types."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    given = signature.parameters.values()
    if any(one.name.startswith("_") and one.default is one.empty for one in given):
        return None  # It needs a private argument, so only the package can call it.
    bare = [one.replace(annotation=one.empty) for one in given if not one.name.startswith("_")]
    texts = [str(parameter) for parameter in bare]
    kinds = [parameter.kind for parameter in bare]
    if inspect.Parameter.KEYWORD_ONLY in kinds:
        texts.insert(kinds.index(inspect.Parameter.KEYWORD_ONLY), "*")
    return texts


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("waycast")


def members(kind):
    """The parameters of each method, and None for each attribute."""
    found = {}
    for base in filter(is_ours, kind.__mro__):
        for name in vars(base):
            if not name.startswith("_") or name in PROTOCOLS:
                member = getattr(kind, name, None)
                found[name] = parameters(member) if inspect.isroutine(member) else None
    if dataclasses.is_dataclass(kind):
        found |= {field.name: None for field in dataclasses.fields(kind) if field.name[0] != "_"}
    return found


def exported():
    """Every public function and class, by "module:name"."""
    for module in [wc, *(import_module(f"waycast.{name}") for name in SUBMODULES.split())]:
        own = [name for name, thing in vars(module).items() if name[0] != "_" and is_ours(thing)]
        own = [name for name in own if getattr(module, name).__module__ == module.__name__]
        yield from (f"{module.__name__}:{name}" for name in getattr(module, "__all__", own))
    yield from DOCUMENTED


def resolve(path):
    module, name = path.split(":")
    return getattr(import_module(module), name)


def describe(thing):
    if inspect.isclass(thing):
        return {"()": parameters(thing), **members(thing)}
    return {"()": parameters(thing)} if callable(thing) else {}


def returned():
    """Objects that users get from public calls, and whose classes they need not name."""
    air = wc.datasets.air_passengers()
    y = air["y"].to_numpy(float)[:60]
    models = [
        wc.ARIMA((1, 1, 0)),
        wc.Auto(),
        wc.AutoARIMA(),
        wc.AutoCountGLM(),
        wc.AutoETS(),
        wc.BoxCox(wc.Naive()),
        wc.CountGLM([1]),
        wc.Ensemble([wc.Naive(), wc.Theta()]),
        wc.ETS("ANN"),
        wc.GeneticTDNN(population=4, generations=1),
        wc.Hybrid(wc.ARIMA((1, 1, 0)), wc.MLP()),
        wc.Kalman(),
        wc.MLP(),
        wc.Naive(),
        wc.Profile(wc.Naive(), 12),
        wc.RBF(),
        wc.TDNN(),
        wc.Theta(),
        wc.WaveletRBF(),
    ]
    trial = wc.backtest(air, 6, ["naive", "theta"], threads=1)
    series = wc.routes.from_stop_events(wc.datasets.town_stop_events())
    traffic = wc.routes.Network(wc.datasets.town_links()).fit(wc.datasets.town_travel_times())
    return {f"{type(model).__name__}.fit": model.fit(y) for model in models} | {
        "Fit.forecast": wc.Naive().fit(y).forecast(1),
        "Fit.stream": wc.Naive().fit(y).stream(),
        "backtest": trial,
        "BacktestResult.compare": trial.compare(),
        "identify": wc.identify(y),
        "grid_search": wc.grid_search(wc.MLP(), y, {"hidden": [1, 2]}),
        "from_stop_events": series,
        "Network.fit": traffic,
        "Traffic.fastest_path": traffic.fastest_path("West", "East", "2024-03-18 07:45"),
    }


def describe_instance(thing):
    attributes = (name for name in getattr(thing, "__dict__", ()) if not name.startswith("_"))
    return dict.fromkeys(attributes) | members(type(thing))


def commands():
    """The default of each command's flags and arguments."""
    return {
        verb: {
            spelling: "required" if option.required else repr(option.default)
            for option in command.params
            for spelling in (*option.opts, *option.secondary_opts)
        }
        for verb, command in typer.main.get_command(build_app()).commands.items()
    }


if __name__ == "__main__":
    surface = {
        "names": {path: describe(resolve(path)) for path in exported()},
        "returned": {call: describe_instance(thing) for call, thing in returned().items()},
        "commands": commands(),
    }
    # A line an entry, so that the file can be read.
    sections = (
        f"{json.dumps(title)}: {{\n"
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(entries[key])}" for key in sorted(entries))
        + "\n}"
        for title, entries in surface.items()
    )
    print("{" + ",\n".join(sections) + "}")
