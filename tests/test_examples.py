"""Runs the examples in the README, the docs and the docstrings."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest

import waycast as wc
from support import ROOT, run_command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PACKAGE = Path(wc.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
] + ["waycast._streams"]


def blocks(page):
    """Each block's language and code, and the output that a text block after it shows."""
    pattern = r"^```(python|console)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def words(text, figure=float):
    return [figure(word) if re.fullmatch(r"-?\d+\.\d+", word) else word for word in text.split()]


def roughly(word):
    """Processors round differently, so the last digit shown may differ too."""
    return pytest.approx(float(word), rel=0.02, abs=0.11)


def run_console(code):
    for entry in re.split(r"^\$ waycast ", code.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *shown = entry.splitlines()
        ended = run_command(*shlex.split(command, comments=True))
        assert ended.code == 0, (command, ended.errors)
        printed = " ".join(f"{ended.output} {ended.errors}".split())
        assert [line for line in shown if " ".join(line.strip(".").split()) not in printed] == []


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name_of)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code, shown in blocks(page):
        if language == "console":
            run_console(code)
            continue
        exec(compile(code, name_of(page), "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            assert words(printed) == words(shown, roughly)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("module", MODULES)
def test_docstring_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    # No globals: a reader must be able to paste an example as it stands.
    for example in doctest.DocTestFinder().find(importlib.import_module(module), globs={}):
        runner.run(example)
    assert runner.tries
    assert not runner.failures
