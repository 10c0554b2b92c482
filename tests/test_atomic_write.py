import os
import subprocess
import sys

import pytest

from waycast._files import atomic_write


def test_a_killed_write_leaves_nothing_after_the_next(tmp_path):
    path = tmp_path / "state"
    path.write_bytes(b"old")
    code = f"""import os; from waycast._files import atomic_write
with atomic_write({str(path)!r}) as file:
    file.write(b'half'); file.flush(); os.kill(os.getpid(), 9)"""
    subprocess.run([sys.executable, "-c", code])
    assert path.read_bytes() == b"old" and len(os.listdir(tmp_path)) == 2
    with atomic_write(path) as file:
        file.write(b"new")
    assert path.read_bytes() == b"new" and os.listdir(tmp_path) == ["state"]


def test_writers_leave_each_other_s_drafts_alone(tmp_path):
    with atomic_write(path := tmp_path / "state") as slow:
        slow.write(b"slow")
        with atomic_write(path) as quick:
            quick.write(b"quick")
        with pytest.raises(KeyError), atomic_write(path):
            raise KeyError
        assert path.read_bytes() == b"quick"
    assert path.read_bytes() == b"slow" and os.listdir(tmp_path) == ["state"]


def test_the_folder_is_synced_after_the_rename(tmp_path, monkeypatch):
    path, synced = tmp_path / "state", []
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append((os.fstat(file).st_ino, path.exists()))
    )
    with atomic_write(path):
        pass
    assert synced == [(path.stat().st_ino, False), (tmp_path.stat().st_ino, True)]
