"""The package as a whole: its names, its imports and its layers."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import waycast as wc
from waycast import _exports

PACKAGE = Path(wc.__file__).parent
LAYERS = [
    {"cli"},
    {"report"},
    {"workflows"},
    {"hierarchy", "routes", "evaluation"},
    {"models"},
    {"data", "plots"},
]


def test_type_checkers_see_the_names_that_exist():
    assert sorted(name for name in vars(_exports) if not name.startswith("_")) == wc.__all__
    assert all(getattr(wc, name) is getattr(_exports, name) for name in wc.__all__)


def test_fitting_one_series_loads_nothing_heavy():
    program = (
        "import sys, waycast as wc; wc.Auto(4).fit([t % 4 + t / 7 for t in range(40)]).forecast(3);"
        "print(sorted({'pandas', 'scipy', 'matplotlib', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.parametrize("depth", range(1, len(LAYERS)))
def test_imports_run_one_way(depth):
    above = {f"waycast.{name}" for layer in LAYERS[:depth] for name in layer}
    for path in (path for name in LAYERS[depth] for path in (PACKAGE / name).rglob("*.py")):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        modules = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        assert not above & {".".join(module.split(".")[:2]) for module in modules}, path
