"""Every public name says what it takes and gives, has an example, and is in the API reference."""

import dataclasses
import inspect
import re

import pytest

import public_surface
import waycast as wc
from support import ROOT

# Users get these from calls, and need not name them.
RETURNED = [
    "waycast.evaluation.comparison:Comparison",
    "waycast.evaluation.grid_search:GridSearchResult",
    "waycast.evaluation.identification:Identification",
]
NAMES = {
    path: thing
    for path in (*public_surface.exported(), *RETURNED)
    if callable(thing := public_surface.resolve(path))
}
CLASSES = [thing for thing in NAMES.values() if inspect.isclass(thing)]


def own_members(kind):
    ours = filter(public_surface.is_ours, kind.__mro__)
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    return {name: getattr(kind, name) for name in sorted(names)}


METHODS = {
    member.__qualname__: member
    for kind in CLASSES
    for member in own_members(kind).values()
    if inspect.isroutine(member) and not hasattr(member, "attrname")  # Not a cached property.
}
FUNCTIONS = {path: thing for path, thing in NAMES.items() if thing not in CLASSES} | METHODS


def sections(thing):
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def listed(thing, section):
    heads = re.findall(r"^\S.*", sections(thing).get(section, ""), re.MULTILINE)
    return {name.strip(" *") for head in heads for name in head.split(" : ")[0].split(",")}


def signature(thing):
    try:
        return inspect.signature(thing)
    except ValueError:  # A Cython method, whose docstring starts with its signature.
        names = re.findall(r"[( ](\w+)[,=)]", thing.__doc__.partition("\n")[0])
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        return inspect.Signature([inspect.Parameter(name, kind) for name in names])


def parameters(thing):
    return {name for name in signature(thing).parameters if name != "self" and name[0] != "_"}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_and_methods(name):
    function = FUNCTIONS[name]
    assert listed(function, "Parameters") == parameters(function)
    if signature(function).return_annotation not in (None, inspect.Signature.empty):
        assert "Returns" in sections(function)
    assert ">>>" in sections(function).get("Examples", "")


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_classes(kind):
    assert ">>>" in sections(kind).get("Examples", "")
    attributes = {name for base in kind.__mro__ for name in listed(base, "Attributes")}
    if issubclass(kind, wc.Model):
        assert listed(kind, "Parameters") | {"name"} == parameters(kind)
    elif issubclass(kind, wc.Fit):
        added = set(dataclasses.fields(kind)) - set(dataclasses.fields(wc.Fit))
        assert {field.name for field in added if field.name[0] != "_"} <= attributes
    elif not attributes and not issubclass(kind, Exception):
        assert listed(kind, "Parameters") == parameters(kind)
    properties = {name for name, one in own_members(kind).items() if isinstance(one, property)}
    assert {name for name in properties if not inspect.getdoc(getattr(kind, name))} <= attributes


def test_the_reference_lists_every_name_once():
    pages = (page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "api").glob("*.md"))
    entries = [entry for page in pages for entry in re.findall(r"^::: (\S+)", page, re.MULTILINE)]
    shown = [public_surface.resolve(":".join(entry.rsplit(".", 1))) for entry in entries]
    assert sorted(map(repr, shown)) == sorted(map(repr, set(NAMES.values())))
