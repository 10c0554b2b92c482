"""The frame, the encoding, and what the loader makes of bad files."""

import hashlib
import json
import os
import pickle
import struct
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal, assert_equal

import waycast as wc
from support import simulated_series, simulated_table
from waycast.saving import container, registry, saved

RAIN = {"rain": simulated_series(seed=1)}
FIT = wc.Ensemble([wc.ARIMA((1, 1, 1)), wc.Theta(4)]).fit(simulated_series(), RAIN)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("saved") / "model.waycast"


def content_of(subject, path):
    subject.save(path)
    return path.read_bytes()


def split(content):
    """The manifest and the data, read as docs/saving.md describes the file."""
    magic, version, text_size, data_size = struct.unpack_from("<12sIQQ", content)
    assert (magic, version) == (b"\x89WAYCAST\r\n\x1a\n", 2)
    assert len(content) == 32 + text_size + data_size + 32
    assert hashlib.sha256(content[:-32]).digest() == content[-32:]
    return json.loads(content[32 : 32 + text_size]), content[32 + text_size : -32]


def forged(path, manifest, data, version=1):
    """A file with a right checksum, whatever it holds."""
    text = manifest if isinstance(manifest, bytes) else json.dumps(manifest).encode()
    text += b" " * (-len(text) % 8)
    body = struct.pack("<12sIQQ", b"\x89WAYCAST\r\n\x1a\n", version, len(text), len(data))
    body += text + data
    path.write_bytes(body + hashlib.sha256(body).digest())
    return path


def test_the_file_is_as_documented(path):
    manifest, data = split(content_of(FIT, path))
    root = manifest["parts"][manifest["root"]["part"]]
    assert root["class"] == "EnsembleFit"
    y = manifest["parts"][root["fields"]["y"]["part"]]
    assert_array_equal(np.frombuffer(data, y["array"], y["shape"][0], y["at"]), FIT.y)
    assert data.count(FIT.y.tobytes()) == 1
    assert "waycast." not in json.dumps(manifest)


PLAIN = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.sampled_from(["", "nan", "부산\n", "\udc80"])
    | arrays.arrays(
        st.sampled_from(["?", "i1", "u4", "i8", "f4", "f8"]),
        arrays.array_shapes(min_dims=0, min_side=0),
    ).map(np.transpose),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.lists(inner, max_size=3).map(tuple)
        | st.dictionaries(st.sampled_from(["part", "dict", "é"]), inner)
    ),
    max_leaves=6,
)


@given(value=PLAIN)
def test_plain_data_comes_back(path, value):
    replace(FIT, params={"value": value}).save(path)
    loaded = wc.load(path).params["value"]
    assert_equal(loaded, value)
    assert repr(loaded) == repr(value)


def test_every_truncation_and_every_changed_byte_is_refused(path):
    content = content_of(wc.Naive().fit([3.0, 5.0]), path)
    for place in range(len(content)):
        path.write_bytes(content[:place])
        with pytest.raises(wc.WaycastError, match="truncated" if place else "empty"):
            wc.load(path)
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        with pytest.raises(wc.WaycastError, match=r"altered|truncated|not a saved|newer"):
            wc.load(path)
    path.write_bytes(content + b"\n")
    with pytest.raises(wc.WaycastError, match="altered"):
        wc.load(path)


def test_a_newer_file_says_to_upgrade(path):
    with pytest.raises(wc.WaycastError, match=r"version 3.*upgrade"):
        wc.load(forged(path, *split(content_of(FIT, path)), version=3))


def test_what_is_no_saved_file(tmp_path):
    (tmp_path / "pickle").write_bytes(pickle.dumps(FIT))
    getattr(os, "mkfifo", os.mkdir)(tmp_path / "pipe")
    causes = {
        "pickle": "not a saved",
        "absent": "(No such|cannot find)",
        "pipe": "regular",
        ".": "regular",
    }
    for name, cause in causes.items():
        with pytest.raises(wc.WaycastError, match=f"cannot load .*{cause}"):
            wc.load(tmp_path / name)
    with pytest.raises(wc.WaycastError, match="name of a file"):
        wc.load(0)


@pytest.mark.parametrize("name", ["os.system", "eval", "Path", "State", "Fleet", "waycast.Naive"])
def test_only_the_packages_records_can_be_named(path, name):
    manifest = {"root": {"part": 0}, "parts": [{"class": name, "fields": {}}]}
    with pytest.raises(wc.WaycastError, match="unknown class"):
        wc.load(forged(path, manifest, b""))


@pytest.mark.parametrize(
    "manifest",
    [
        b"{",
        b"\xff",
        b"[" * 100_000,
        b'{"root":' + b"[" * 600 + b"]" * 600 + b',"parts":[]}',
        {"root": {"part": 0}, "parts": [{"array": "<f8", "shape": [2**40], "at": 0}]},
        {"root": {"part": 0}, "parts": [{"array": "|O", "shape": [1], "at": 0}]},
        {"root": {"part": 0}, "parts": [{"state": 2**62, "at": 0}]},
        {"root": {"part": 0}, "parts": [{"class": "Naive", "fields": {"name": {"part": 0}}}]},
        {"root": {"part": 0}, "parts": [{"class": "Naive", "fields": {"name": "a"}}]},
    ],
    ids=range(9),
)
def test_a_malformed_manifest(path, manifest):
    with pytest.raises(wc.WaycastError, match="damaged"):
        wc.load(forged(path, manifest, bytes(8)))


def slots(node):
    """Every place in a manifest, as a container and a key."""
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from slots(node[key])


REPLACEMENTS = (
    st.integers(-1, 24)
    | st.sampled_from(
        [None, True, 2**64, 0.5, "", "<f4", "Fit", [], [0], [[]], {}, {"float": "nan"}]
    )
    | st.builds(lambda place: {"part": place}, st.integers(0, 20))
)


TABLE = wc.forecast(simulated_table(2, 12), 2, ["naive"], hierarchy="unique_id")
FUTURE = [[1.0], [2.0]]


@pytest.mark.parametrize(
    ("subject", "use"),
    [
        (FIT, lambda fit: fit.update(120.0, [1.0]).forecast(2, FUTURE).interval()),
        (FIT.stream(), lambda stream: stream.predict(2, FUTURE)),
        (wc.streaming.Fleet([FIT, FIT]), lambda fleet: fleet.predict(1, FUTURE)),
        (TABLE, lambda table: table.update(simulated_table(2, 13)).forecast()),
    ],
    ids=["fit", "stream", "fleet", "table"],
)
def test_a_changed_manifest_is_refused_or_usable(path, subject, use):
    content, kind = content_of(subject, path), type(wc.load(path))

    @settings(max_examples=50)
    @given(place=st.sampled_from(range(len(list(slots(split(content)[0]))))), value=REPLACEMENTS)
    def check(place, value):
        manifest, data = split(content)
        holder, key = list(slots(manifest))[place]
        holder[key] = value
        try:
            loaded = wc.load(forged(path, manifest, data))
        except wc.WaycastError:
            return
        # Sound parts can still disagree, as an ensemble's and a member's covariates may.
        with suppress(ValueError):
            if type(loaded) is kind:
                use(loaded)

    check()


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    before = content_of(FIT, tmp_path / "model")

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(wc.WaycastError, match="No space"):
        wc.Naive().fit([1.0, 2.0]).save(tmp_path / "model")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_model_of_the_users_own_is_refused(path):
    @dataclass(frozen=True)
    class Naive(wc.Naive):
        pass

    with pytest.raises(wc.WaycastError, match="use pickle"):
        Naive().fit([1.0, 2.0]).save(path)


@pytest.fixture
def own_registry(monkeypatch):
    wc.Theta(4)
    monkeypatch.setattr(registry, "SCHEMAS", dict(registry.SCHEMAS))


def test_a_class_can_move_and_change_and_its_subclasses_follow(path, own_registry):
    @saved("Parent", stored_as={"size": "length"}, added={"robust": False}, dropped=("verbose",))
    @dataclass(frozen=True)
    class Base:
        size: int
        robust: bool = True
        colour: str = "red"

    @saved("Child")
    @dataclass(frozen=True)
    class Renamed(Base):
        pass

    replace(FIT, params={"value": Renamed(4)}).save(path)
    assert wc.load(path).params["value"] == Renamed(4)
    manifest, data = container.read(path)
    (record,) = (part for part in manifest["parts"] if part.get("class") == "Child")
    record["fields"] = {"length": 3, "verbose": True}
    assert wc.load(forged(path, manifest, bytes(data))).params["value"] == Renamed(3, False, "red")
    record["fields"] = {"width": 3}
    with pytest.raises(wc.WaycastError, match=r"differs .* in length, width"):
        wc.load(forged(path, manifest, bytes(data)))


def test_a_name_in_files_belongs_to_one_class(own_registry):
    with pytest.raises(TypeError, match="already"):
        saved("Theta")(wc.Naive)
