"""Functions for worker processes to run. A worker imports them by name, which a test module has not."""

import os
import signal
import time
from pathlib import Path


def echo(shared, argument):
    print("noise on standard output")
    return shared, argument


def threads(shared, argument):
    return os.environ["OMP_NUM_THREADS"], os.environ["OPENBLAS_NUM_THREADS"]


def die(shared, marker):
    """Kills its worker: every time, or with a marker file only the first time."""
    if marker is None or not Path(marker).exists():
        if marker:
            Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return "survived"


def spin(shared, argument):
    while True:
        pass


def sleep(shared, marker):
    Path(marker).write_text(f"{os.getpid()}\n")
    time.sleep(600)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def has_ended(process):
    """For a psutil process, which may be left unreaped."""
    import psutil

    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
