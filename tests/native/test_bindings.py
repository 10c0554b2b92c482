"""Every binding, fed wrong shapes, types and strides, raises an error or answers: none crashes.

The tests start from real calls, recorded while every model is fitted and the docstrings' examples
run, so they cover a new family unchanged. A binding that none of those reach is called with
arguments made up from its signature. After a crash, run with -s to see the last call.
"""

import copy
import doctest
import inspect
import pkgutil
import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import waycast as wc
from support import every_model, simulated_series
from waycast import _core

REFUSALS = (wc.WaycastError, TypeError)
CALLS_KEPT = 2


def bindings_of(owner, prefix=""):
    for name, value in vars(owner).items():
        if inspect.ismodule(value) or (inspect.isclass(value) and value is not _core.Cancellation):
            yield from bindings_of(value, f"{prefix}{name}.")
        elif re.match(rf"{name}\(", getattr(value, "__doc__", None) or "") and callable(value):
            if name == "__init__" or not name.startswith("_"):
                yield prefix + name, (owner, name)


BINDINGS = dict(bindings_of(_core))


def exercise(modules):
    y, X = simulated_series(), np.random.default_rng(0).uniform(0, 4, (99, 2))
    for model in every_model():
        forecast = model.fit(y).update(y[:3]).forecast(3)
        forecast.interval(), forecast.sample(2), forecast._variance()
        if model._takes_covariates:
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
    yield from (None, "text", {})
    if isinstance(value, np.ndarray):
        yield from wrong_arrays(np.atleast_1d(value))
    elif isinstance(value, int):
        yield from (0, 1, -1, value + 1, 2 * min(value, 100) + 7, 0.5)
    elif isinstance(value, float):
        yield from (0.0, -1.0, np.nan, np.inf)
    elif isinstance(value, list | tuple):
        items = list(value)
        yield from ([], items[:-1], items + items, [None] * len(items))
        for place in range(len(items)) if len(items) < 9 else (0, len(items) - 1):
            yield from (
                [*items[:place], v, *items[place + 1 :]] for v in wrong_values(items[place])
            )


def comparable(result):
    if isinstance(result, tuple | list):
        return [comparable(item) for item in result]
    if isinstance(result, dict):
        return {key: comparable(item) for key, item in result.items()}
    if isinstance(result, _core.State):
        return result.to_bytes()
    return result if isinstance(result, np.ndarray | float | int | str) else None


def with_own_arrays(given):
    return {k: copy.copy(v) if isinstance(v, np.ndarray) else v for k, v in given.items()}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("label", BINDINGS)
def test_one_wrong_argument(recorded, label):
    for given in recorded[label]:
        for key, value in given.items():
            for wrong in wrong_values(value):
                with suppress(*REFUSALS):
                    call(label, with_own_arrays(given) | {key: wrong})
        with pytest.raises(TypeError):
            call(label, given | {"no_such_argument": 0})


@pytest.mark.parametrize("label", BINDINGS)
def test_strides_change_no_result(recorded, label):
    for given in recorded[label]:
        expected = comparable(call(label, with_own_arrays(given)))
        for key, value in given.items():
            for array in other_layouts(value) if np.ndim(value) and hasattr(value, "dtype") else ():
                # A binding may insist on one layout, but must not misread another.
                with suppress(*REFUSALS):
                    result = call(label, with_own_arrays(given) | {key: array})
                    np.testing.assert_equal(comparable(result), expected)


SMALL = st.sampled_from([0, 1, 2, 3, 8])
NUMBERS = st.sampled_from([0.0, 0.5, 1.0, 3.0, -1.0, np.nan, np.inf])
ARRAYS = st.builds(
    np.resize,
    st.lists(NUMBERS, min_size=1, max_size=5),
    st.sampled_from([(0,), (1,), (8,), (40,), (0, 0), (8, 0), (1, 8), (8, 2), (8, 8), (2, 2, 2)]),
)
STATE = st.just(wc.Naive().fit([1.0, 2.0])._state)
BY_TYPE = {
    r"Sequence|list": st.lists(SMALL, max_size=6) | st.lists(NUMBERS | ARRAYS | STATE, max_size=3),
    r"Array|ndarray": ARRAYS,
    r"State": STATE,
    r"Float|float": NUMBERS,
    r"Int|int": SMALL,
    r"bool": st.booleans(),
    r"bytes": st.binary(max_size=24),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("label", BINDINGS)
@given(data=st.data())
def test_made_up_arguments(recorded, label, data):
    owner, name = BINDINGS[label]
    signature = getattr(owner, name).__doc__.splitlines()[0].rpartition(") ->")[0]
    real = next(iter(recorded[label]), {})
    given = {}
    for place, annotation in enumerate(re.split(r"(?:\(|, )\w+: ", signature)[1:]):
        choices = [made for words, made in BY_TYPE.items() if re.search(words, annotation)][:1]
        choices += [st.just(real[place])] if place in real else []
        given[place] = data.draw(st.one_of(choices) if choices else st.none())
    with suppress(*REFUSALS):
        call(label, with_own_arrays(given))
