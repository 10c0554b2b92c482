import io
import sys
import time

from waycast._progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_bars_nest_and_move_while_nothing_is_finished(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar("Outer", 1), progress_bar("Inner", 5) as advance:
        advance()
        give_up = time.monotonic() + 30
        while screen.getvalue().count("1 of 5") < 3 and time.monotonic() < give_up:
            time.sleep(0.05)
    assert screen.getvalue().count("1 of 5") >= 3
    assert screen.getvalue().count("Outer") >= 3
