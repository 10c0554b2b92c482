"""Files that earlier releases saved still open, and forecast what they did."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from numpy.testing import assert_allclose

import waycast as wc
from waycast.models.registry import MODELS
from waycast.saving import registry

HERE = Path(__file__).parent
STORED = HERE / "stored"
FILES = sorted(STORED.rglob("*.waycast"))
script = SimpleNamespace(**runpy.run_path(str(HERE / "store_files.py")))
RUN_SCRIPT = "run `PYTHONPATH=tests python tests/saving/store_files.py NAME` and commit"


def assert_forecasts_as_it_did(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    # Networks compute in single precision, which each instruction set rounds in its own way.
    assert_allclose(script.forecasts_of(wc.load(path)), expected, rtol=1e-4, err_msg=path.name)


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_file_forecasts_as_it_did(path):
    assert_forecasts_as_it_did(path)


def test_every_stored_field_is_read_or_dropped():
    for name, fields in script.stored_records(STORED):
        schema = registry.schema_named(name)
        assert fields <= {*schema.fields, *schema.dropped}, f"see CONTRIBUTING.md, for {name}"


def test_every_model_has_a_stored_file():
    stored = {name for name, _ in script.stored_records(STORED)}
    assert set(MODELS) <= stored, f"list each model in tests/models/contract/specs; {RUN_SCRIPT}"


def test_the_script_stores_files_that_pass_and_never_replaces_one(tmp_path):
    written = list(script.store(tmp_path))
    assert len(written) > 12
    for path in written:
        assert_forecasts_as_it_did(path)
    assert not list(script.store(tmp_path))
