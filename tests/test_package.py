"""The package as a whole: its names, its imports and its layers."""

import ast
import functools
import graphlib
import re
import subprocess
import sys
from collections import Counter, defaultdict

import pytest

import waycast as wc
from support import ROOT
from waycast import _exports

PACKAGE = ROOT / "python" / "waycast"
MOST_MODULES = 16
# A module imports only from its own layer and from those after it.
LAYERS = [
    {"__main__", "cli"},
    {"", "_exports"},
    {"report"},
    {"workflows", "routes", "datasets"},
    {"streaming"},
    {"engine"},
    {"hierarchy", "evaluation", "counts"},
    {"models", "statespace", "wavelets"},
    {"saving", "data", "plots", "notes"},
    {"_streams", "_checks", "_files", "_lazy", "_parallel", "_progress"},
    {"_core"},
    {"errors", "_version"},
]
DEPTHS = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
CYTHON_IMPORT = re.compile(r"^\s*((?:from \S+ )?c?import (?:\([^)]*\)|.*))", re.MULTILINE)


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


SOURCES = [path for kind in ("py", "pyx", "pxd") for path in PACKAGE.rglob(f"*.{kind}")]
MODULES = {module_of(path) for path in (*SOURCES, *PACKAGE.rglob("*.pyi"))}


@functools.cache
def syntax_of(path):
    """Of a Cython file, only the imports."""
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        text = "\n".join(CYTHON_IMPORT.findall(text)).replace("cimport ", "import ")
    return ast.parse(text)


def imported_by(tree, package):
    """Our modules that `tree` imports anywhere: in functions and for type checkers too."""
    found = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = [package.rsplit(".", node.level - 1)[0]] if node.level else []
            source = ".".join(filter(None, [*base, node.module]))
            names = [f"{source}.{alias.name}" for alias in node.names]
            found |= {name if name in MODULES else source for name in names}
    return found & MODULES


def packages_around(module):
    return {module.rsplit(".", up)[0] for up in range(1, module.count(".") + 1)}


@pytest.fixture(scope="module")
def imports():
    graph = defaultdict(set)
    for path in SOURCES:
        module = module_of(path)
        for other in imported_by(syntax_of(path), module_of(path.parent)):
            # Importing a module runs the packages around it, but for the importer's own.
            entered = packages_around(other) - packages_around(module)
            graph[module] |= {other, *entered} - {module}
    return graph


def test_type_checkers_see_the_names_that_exist():
    assert sorted(name for name in vars(_exports) if not name.startswith("_")) == wc.__all__
    assert all(getattr(wc, name) is getattr(_exports, name) for name in wc.__all__)


def test_fitting_one_series_loads_nothing_heavy():
    program = (
        "import sys, waycast as wc; wc.Auto(4).fit([t % 4 + t / 7 for t in range(40)]).forecast(3);"
        "print(sorted({'pandas', 'scipy', 'matplotlib', 'statsmodels'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.parametrize(
    "code",
    [
        "import waycast.routes.trip",
        "from waycast.routes import trip",
        "from . import trip",
        "from ..routes.trip import Trip",
        "def later():\n    from waycast.routes.trip import Trip",
        "if TYPE_CHECKING:\n    from waycast.routes.trip import Trip",
    ],
)
def test_every_form_of_import_is_seen(code):
    assert imported_by(ast.parse(code), "waycast.routes") == {"waycast.routes.trip"}


def test_cython_imports_are_seen(imports):
    assert "waycast._core" in imports["waycast._streams"]


def test_no_import_cycle(imports):
    graphlib.TopologicalSorter(imports).prepare()


def test_imports_run_down_the_layers(imports):
    def depth(module):
        return DEPTHS[[*module.split("."), ""][1]]

    pairs = [(module, other) for module in imports for other in imports[module]]
    upward = {(module, other) for module, other in pairs if depth(other) < depth(module)}
    assert not upward


def test_no_folder_is_crowded():
    native = (ROOT / "cpp" / "src").rglob("*.[ch]pp")
    # A header and its source are one module.
    modules = {path.with_suffix("") for path in (*SOURCES, *PACKAGE.rglob("*.pyi"), *native)}
    sizes = Counter(module.parent for module in modules)
    assert not {folder: size for folder, size in sizes.items() if size > MOST_MODULES}


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for path in SOURCES:
        for node in ast.walk(syntax_of(path)):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(module_of(path))
    assert not {name: modules for name, modules in homes.items() if len(modules) > 1}
