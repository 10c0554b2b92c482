"""Every binding, fed wrong shapes, types and strides, raises an error or answers: none crashes.

The tests start from real calls, recorded while every model is fitted and the docstrings' examples
run, so they cover a new family unchanged. Each is also called with seeded random arguments made
up from its signature. After a crash, run with -s to see the last call.
"""

import doctest
import inspect
import pkgutil
import random
import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import waycast as wc
from support import every_model, simulated_series
from waycast import _core

# pybind11 raises the last three for a record that lacks a field, or holds one of a wrong type.
REFUSALS = (wc.WaycastError, TypeError, KeyError, AttributeError, RuntimeError)
CALLS_KEPT = 2


def bindings_of(owner, prefix=""):
    for name, value in vars(owner).items():
        if inspect.ismodule(value) or (inspect.isclass(value) and value is not _core.Cancellation):
            yield from bindings_of(value, f"{prefix}{name}.")
        elif re.match(rf"(?={name}\()(__init__|[a-z])", value.__doc__ or "") and callable(value):
            yield prefix + name, (owner, name)


BINDINGS = dict(bindings_of(_core))


def exercise(modules):
    y, X = simulated_series(), np.random.default_rng(0).uniform(0, 4, (99, 2))
    for model in every_model():
        forecast = model.fit(y).update(y[:3]).forecast(3)
        forecast.interval(), forecast.sample(2), forecast.variance
        if model.takes_covariates:
            model.fit(y, X[:96]).forecast(3, X[96:])
    _core.State.from_bytes(forecast._state.to_bytes())
    for module in modules:
        for example in doctest.DocTestFinder().find(module):
            doctest.DocTestRunner(verbose=False).run(example, out=lambda _: None)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The arguments of some calls that succeeded, by binding."""
    folder = Path(wc.__file__).parent
    names = [found.name for found in pkgutil.walk_packages([str(folder)], "waycast.")]
    modules = [import_module(name) for name in names if not re.search(r"\._|dask|cli|plots", name)]
    calls = {label: {} for label in BINDINGS}

    def recorder(label, original):
        def record(*arguments, **keywords):
            result = original(*arguments, **keywords)
            given = {**dict(enumerate(arguments)), **keywords}
            outline = str([np.shape(v) if isinstance(v, np.ndarray) else 0 for v in given.values()])
            if len(calls[label]) < CALLS_KEPT:
                calls[label].setdefault(outline, given)
            return result

        return record

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("examples"))
        for label, (owner, name) in BINDINGS.items():
            original = getattr(owner, name)
            if inspect.isclass(owner):
                patch.setattr(owner, name, recorder(label, original))
                continue
            for holder in (owner, *modules):
                for alias in [key for key, value in vars(holder).items() if value is original]:
                    patch.setattr(holder, alias, recorder(label, original))
        exercise(modules)
    return {label: list(kept.values()) for label, kept in calls.items()}


def call(label, given):
    owner, name = BINDINGS[label]
    print(label, {key: outline_of(value) for key, value in given.items()}, flush=True)
    arguments = [value for key, value in given.items() if isinstance(key, int)]
    keywords = {key: value for key, value in given.items() if isinstance(key, str)}
    if name == "__init__":
        return owner(*arguments[1:], **keywords)
    return getattr(owner, name)(*arguments, **keywords)


def outline_of(value):
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{list(value.shape)} {value.ravel()[:2].tolist()}"
    return repr(value)[:60]


def other_layouts(array):
    """The same values, laid out differently in memory."""
    yield np.repeat(array, 2, axis=-1)[..., ::2]
    yield np.flip(np.flip(array).copy())
    yield np.asfortranarray(array)
    yield array.astype(array.dtype.newbyteorder())
    unaligned = np.ndarray(array.shape, array.dtype, bytearray(array.nbytes + 1), offset=1)
    unaligned[...] = array
    yield unaligned


def wrong_arrays(array):
    yield from (array[:0], array[:1], array[:-1], array[..., :0], array[..., :-1], array[..., 1:2])
    yield from (array[None], array[..., None], array.T, array.ravel(), array[::-1], np.array(1.0))
    yield from (np.concatenate([array, array], axis) for axis in range(array.ndim))
    yield from (array.astype(kind) for kind in (np.float32, np.int8, bool, complex, object, str))
    yield np.broadcast_to(np.zeros((), array.dtype), array.shape)
    for value in (np.nan, np.inf, -1.0, 1e300) if array.dtype.kind == "f" else (-1, array.size + 9):
        yield np.full(array.shape, value)
        yield np.where(np.arange(array.size).reshape(array.shape) == array.size // 2, value, array)


def wrong_values(value):
    if isinstance(value, np.ndarray):
        yield from (None, "text", *wrong_arrays(np.atleast_1d(value)))
    elif isinstance(value, int):
        yield from {None, 0, 1, -1, value + 1, 2 * min(value, 100) + 7, 0.5} - {value}
    elif isinstance(value, float):
        yield from (None, 0.0, -1.0, np.nan, np.inf)
    elif isinstance(value, list | tuple):
        yield from (None, [], value[:-1], value + value, [None] * len(value))
    else:
        yield from (None, "text", {})


def layouts_of(value):
    return other_layouts(value) if isinstance(value, np.ndarray) and value.ndim else ()


def with_one_changed(holder, changes):
    """Copies of a dictionary or sequence in which one value, at any depth, is another."""
    named = isinstance(holder, dict)
    keys = holder if named else range(len(holder)) if len(holder) < 9 else (0, len(holder) - 1)
    for key in keys:
        inner = holder[key]
        deeper = with_one_changed(inner, changes) if isinstance(inner, dict | list | tuple) else ()
        for other in (*changes(inner), *deeper):
            if hasattr(holder, "_fields"):
                yield holder._replace(**{holder._fields[key]: other})
            else:
                yield holder | {key: other} if named else [*holder[:key], other, *holder[key + 1 :]]


def comparable(result):
    if isinstance(result, tuple | list):
        return [comparable(item) for item in result]
    if isinstance(result, SimpleNamespace):
        return comparable(vars(result))
    if isinstance(result, dict):
        return {key: comparable(item) for key, item in result.items()}
    if isinstance(result, _core.State):
        return result.to_bytes()
    return result if isinstance(result, np.ndarray | float | int | str) else None


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("label", BINDINGS)
def test_one_wrong_argument(recorded, label):
    for given in recorded[label]:
        for wrong in with_one_changed(given, wrong_values):
            with suppress(*REFUSALS):
                call(label, wrong)


@pytest.mark.parametrize("label", BINDINGS)
def test_strides_change_no_result(recorded, label):
    for given in recorded[label]:
        expected = comparable(call(label, given))
        for rearranged in with_one_changed(given, layouts_of):
            # A binding may insist on one layout, but must not misread another.
            with suppress(*REFUSALS):
                np.testing.assert_equal(comparable(call(label, rearranged)), expected)


SMALL = [0, 1, 2, 3, 8]
NUMBERS = [0.0, 0.5, 1.0, 3.0, -1.0, np.nan, np.inf]
SHAPES = [(0,), (1,), (8,), (40,), (0, 0), (8, 0), (1, 8), (8, 2), (8, 8), (2, 2, 2)]
STATE = wc.Naive().fit([1.0, 2.0]).state


def made_up(annotation, rng):
    if sequence := re.search(r"Sequence\[(.*)", annotation):
        return [made_up(sequence[1], rng) for _ in range(rng.randrange(7))]
    if "Array" in annotation:
        return np.resize(rng.choices(rng.choice([SMALL, NUMBERS]), k=5), rng.choice(SHAPES))
    choices = {"State": [STATE], "Float": NUMBERS, "Int": SMALL, "bool": [True, False]}
    return rng.choice(next((v for word, v in choices.items() if word in annotation), [None, b""]))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("label", BINDINGS)
def test_many_made_up_arguments(recorded, label):
    owner, name = BINDINGS[label]
    signature = getattr(owner, name).__doc__.splitlines()[0].rpartition(") ->")[0]
    annotations = re.split(r"(?:\(|, )\w+: ", signature)[1:]
    real, rng = next(iter(recorded[label]), {}), random.Random(0)
    for _ in range(40):
        given = {
            place: real[place] if place in real and rng.random() < 0.6 else made_up(words, rng)
            for place, words in enumerate(annotations)
        }
        with suppress(*REFUSALS):
            call(label, given)
