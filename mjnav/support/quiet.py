"""Keeping MuJoCo's own log out of the user's way."""

import threading

import mujoco

from mjnav.support.mujoco_version import refuse_old_mujoco

refuse_old_mujoco()


class _Quiet:
    """It is entered on every step of an environment, so it is no generator."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._saved: list[mujoco.MjLogConfig] = []

    def __enter__(self) -> None:
        with self._lock:
            self._saved.append(mujoco.MjLogConfig.get())
            quiet = mujoco.MjLogConfig.get()
            quiet.logto_file = quiet.logto_console = False
            quiet.set()

    def __exit__(self, *_: object) -> None:
        with self._lock:  # the last thread out restores what the first one found
            self._saved.pop().set()


_QUIET = _Quiet()


def quiet_mujoco() -> _Quiet:
    """A warning would write MUJOCO_LOG.TXT into the working folder. mjnav reports `data.warning` itself."""
    return _QUIET
