"""Keeping MuJoCo's own log out of the user's way."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import mujoco

from mjnav.support.mujoco_version import refuse_old_mujoco

refuse_old_mujoco()

_lock = threading.Lock()
_saved: list[mujoco.MjLogConfig] = []


@contextmanager
def quiet_mujoco() -> Iterator[None]:
    """A warning would write MUJOCO_LOG.TXT into the working folder. mjnav reports `data.warning` itself."""
    with _lock:
        _saved.append(mujoco.MjLogConfig.get())
        quiet = mujoco.MjLogConfig.get()
        quiet.logto_file = quiet.logto_console = False
        quiet.set()
    try:
        yield
    finally:
        with _lock:  # the last thread out restores what the first one found
            _saved.pop().set()
