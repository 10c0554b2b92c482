"""Programs written for a release keep working: its names may gain company, but never change."""

import json

import pytest

import public_surface
from support import ROOT

RECORDS = ROOT / "tests" / "released"
RELEASED = json.loads((RECORDS / "0.1.0.json").read_text(encoding="utf-8"))


def accepts_old_calls(old, new):
    """The old parameters keep their places and defaults, and new ones are optional."""
    ordered = old[: old.index("*")] if "*" in old else old
    ordered = [parameter for parameter in ordered if not parameter.startswith("**")]
    added = set(new) - set(old)
    return (
        new[: len(ordered)] == ordered
        and set(old) - {"*"} <= set(new)
        and all("=" in parameter or parameter.startswith("*") for parameter in added)
    )


def broken(released, now):
    return {
        name: (old, now.get(name, "gone"))
        for name, old in released.items()
        if name not in now or (old is not None and not accepts_old_calls(old, now[name] or []))
    }


@pytest.mark.parametrize(
    ("new", "accepted"),
    [
        ("y h=1 * seed=0", True),
        ("y h=1 X=None * threads=None seed=0", True),
        ("y X=None h=1 * seed=0", False),
        ("y h=2 * seed=0", False),
        ("y * h=1 seed=0", False),
        ("y h=1", False),
        ("y h=1 * seed=0 threads", False),
    ],
)
def test_only_additions_are_accepted(new, accepted):
    assert accepts_old_calls(["y", "h=1", "*", "seed=0"], new.split()) == accepted


@pytest.mark.parametrize("path", RELEASED["names"])
def test_functions_and_classes(path):
    now = public_surface.describe(public_surface.resolve(path))
    assert not broken(RELEASED["names"][path], now)


def test_star_imports():
    assert set(RELEASED["names"]) <= set(public_surface.exported())


def test_what_calls_return():
    found = {
        call: broken(RELEASED["returned"][call], public_surface.describe_instance(thing))
        for call, thing in public_surface.returned().items()
    }
    assert not {call: faults for call, faults in found.items() if faults}


@pytest.mark.parametrize("verb", RELEASED["commands"])
def test_flags(verb):
    released, now = RELEASED["commands"][verb], public_surface.commands()[verb]
    assert {flag: now.get(flag, "gone") for flag in released} == released
    assert "required" not in [now[flag] for flag in now.keys() - released.keys()]


def test_installed_headers():
    headers = (RECORDS / "0.1.0-headers.txt").read_text(encoding="utf-8").split()
    assert not [header for header in headers if not (ROOT / header).is_file()]
