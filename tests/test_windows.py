"""What differs on Windows, simulated: calls that it lacks, and open files that stay in place."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from waycast import WaycastError, _files
from waycast._files import atomic_write
from waycast.data.io.writing import refuse_overwrite


def test_the_package_needs_none_of_what_windows_lacks(tmp_path):
    code = """import os, sys
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios"]))
for name in "fork register_at_fork sched_getaffinity O_NOFOLLOW mkfifo".split():
    vars(os).pop(name, None)
import importlib, pkgutil, waycast as wc
for module in pkgutil.walk_packages(wc.__path__, "waycast."):
    # Dask goes by the system's name, and so needs those calls here.
    if not module.name.endswith("__main__") and ".cluster" not in module.name:
        importlib.import_module(module.name)
for level in (3.0, 4.0):
    wc.streaming.Fleet([wc.Naive().fit([1.0, level])]).save(sys.argv[1])
print(wc.load(sys.argv[1]).predict().item())"""
    command = [sys.executable, "-c", code, tmp_path / "fleet.waycast"]
    assert float(subprocess.check_output(command)) == 4


@pytest.fixture
def pauses(monkeypatch):
    """Refuses to move, replace or remove what `Path.open` has open. Lists the pauses taken."""
    opened, taken, really_open = [], [], Path.open

    def tracked(path, *arguments):
        opened.append((path, really_open(path, *arguments)))
        return opened[-1][1]

    def unless_open(action):
        def guarded(*paths):
            if any(path in paths and not file.closed for path, file in opened):
                raise PermissionError(13, "Access is denied")
            return action(*paths)

        return guarded

    monkeypatch.setattr(Path, "open", lambda path, mode, **_: tracked(path, mode))
    monkeypatch.setattr(Path, "replace", unless_open(Path.replace))
    monkeypatch.setattr(Path, "unlink", unless_open(Path.unlink))
    monkeypatch.setattr(_files, "_WINDOWS", True)
    monkeypatch.setattr(time, "sleep", taken.append)
    return taken


def write(path, content):
    with atomic_write(path) as file:
        file.write(content)


def test_writers_overlap_and_a_failure_leaves_nothing(tmp_path, pauses):
    with atomic_write(path := tmp_path / "state") as slow:
        slow.write(b"slow")
        os.utime(slow.name, (0, 0))
        write(path, b"quick")
        with pytest.raises(KeyError), atomic_write(path):
            raise KeyError
        assert path.read_bytes() == b"quick"
    assert path.read_bytes() == b"slow" and os.listdir(tmp_path) == ["state"] and not pauses


def test_a_closed_draft_is_cleared_only_once_it_is_old(tmp_path, pauses):
    with atomic_write(path := tmp_path / "state") as file:
        draft = Path(file.name)
    draft.write_bytes(b"half")
    write(path, b"new")
    assert draft.exists()
    os.utime(draft, (0, 0))
    write(path, b"newer")
    assert os.listdir(tmp_path) == ["state"]


def test_a_reader_is_waited_for_but_not_for_ever(tmp_path, pauses, monkeypatch):
    write(path := tmp_path / "forecast.xlsx", b"old")
    with path.open("rb") as reader:
        with pytest.raises(WaycastError, match="open in another program"):
            write(path, b"new")
        assert path.read_bytes() == b"old" and os.listdir(tmp_path) == [path.name]
        monkeypatch.setattr(time, "sleep", lambda _: reader.close())
        write(path, b"new")
    assert path.read_bytes() == b"new"


def test_a_workbook_in_use_is_refused_before_any_work(tmp_path, pauses, monkeypatch):
    def denied(*_):
        raise PermissionError

    refuse_overwrite(path := tmp_path / "forecast.xlsx")
    write(path, b"old")
    refuse_overwrite(path)
    monkeypatch.setattr(_files, "open", denied, raising=False)
    with pytest.raises(WaycastError, match="open in another program"):
        refuse_overwrite(path)
