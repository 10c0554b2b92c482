"""Files that earlier releases saved still open, and forecast what they did."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose

import waycast as wc
from waycast.saving import classes
from waycast.saving.migrations import migrated

HERE = Path(__file__).parent
STORED = HERE / "stored"
FILES = sorted(STORED.rglob("*.waycast"))
script = SimpleNamespace(**runpy.run_path(str(HERE / "store_files.py")))
RUN_SCRIPT = "run `PYTHONPATH=tests python tests/saving/store_files.py`, and commit the new files"

needs_files = pytest.mark.skipif(not STORED.exists(), reason=f"no stored files yet: {RUN_SCRIPT}")


def assert_forecasts_as_it_did(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    # Networks compute in single precision, which each instruction set rounds in its own way.
    assert_allclose(script.forecasts_of(wc.load(path)), expected, rtol=1e-4, err_msg=path.name)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_file_forecasts_as_it_did(path):
    assert_forecasts_as_it_did(path)


def unmigrated(layouts):
    for old_name, old_fields in sorted(layouts, key=str):
        name, fields = migrated(old_name, dict.fromkeys(old_fields))
        try:
            present = set(classes.field_names(classes.class_named(name)))
        except wc.WaycastError as error:
            yield f"{old_name}: {error}. Keep the class, or list its new name in RENAMED_CLASSES"
            continue
        if present != fields.keys():
            yield (
                f"{name} gained {sorted(present - fields.keys())} and lost "
                f"{sorted(fields.keys() - present)}. Describe that in MIGRATIONS[{name!r}]"
            )


@needs_files
def test_every_change_to_a_saved_class_has_a_migration():
    faults = "\n".join(unmigrated(script.stored_layouts(STORED)))
    assert not faults, (
        f"Users' files would no longer open:\n{faults}\n"
        f"Edit python/waycast/saving/migrations.py; then {RUN_SCRIPT}. Never replace a stored file."
    )


def test_a_change_without_a_migration_is_noticed():
    changed = {("Theta", frozenset(["name", "period"])), ("Gone", frozenset())}
    gone, theta = unmigrated(changed)
    assert "RENAMED_CLASSES" in gone
    assert "gained ['season_length'] and lost ['period']" in theta


@needs_files
def test_every_saved_class_has_a_stored_file():
    stored = script.stored_layouts(STORED)
    lacking = [name for name, one in script.subjects() if not script.layouts_of(one) <= stored]
    assert not lacking, f"no stored file has the present fields of {lacking}: {RUN_SCRIPT}"
    exported = [getattr(wc, name) for name in dir(wc) if name[0].isupper()]
    models = {kind.__name__ for kind in exported if issubclass(kind, wc.Model)} - {"Model"}
    assert models <= {name for name, _ in stored}, "list each model in tests/models/contract/specs"


def test_the_script_stores_files_that_pass_and_never_replaces_one(tmp_path):
    written = list(script.store(tmp_path))
    assert len(written) > 12
    for path in written:
        assert_forecasts_as_it_did(path)
    assert not list(script.store(tmp_path))


def test_each_saved_class_has_a_name_of_its_own():
    for name, _ in set().union(*(script.layouts_of(one) for _, one in script.subjects())):
        found = list(classes.definitions(name))
        assert len(found) == 1, f"a file could mean any of {found}; rename the newer class"
