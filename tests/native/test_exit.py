"""The interpreter can exit while other threads are in native work."""

import signal
import subprocess
import sys

import pytest

START = """
import signal, sys, threading, time
import numpy as np
import waycast as wc

class Lingering:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)

# Shutdown lasts long enough for the other thread to ask for the GIL.
lingering = sys.modules["lingering"] = Lingering()
del lingering
signal.signal(signal.SIGINT, signal.default_int_handler)
y = np.random.default_rng(0).normal(size=200).cumsum()
endless = wc.MLP(3, 3, max_epochs=10**7, patience=10**7)
"""


@pytest.mark.parametrize("model", ["wc.AutoETS(12)", "endless"])
def test_a_daemon_thread_that_is_fitting(model):
    program = f"""
def work(model={model}, y=y):
    while True:
        model.fit(y)
threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
"""
    ended = subprocess.run([sys.executable, "-c", START + program], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, b"")


def test_ctrl_c_while_exit_waits_for_a_refit():
    program = """
wc.Naive().fit(y).stream().refit(y, model=endless)
def interrupt():
    threading.main_thread().join()
    time.sleep(0.1)
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
threading.Thread(target=interrupt, daemon=True).start()
"""
    ended = subprocess.run([sys.executable, "-c", START + program], capture_output=True, timeout=60)
    assert ended.returncode in (0, -signal.SIGINT), ended.stderr
    assert b"KeyboardInterrupt" in ended.stderr
