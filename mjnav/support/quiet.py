"""Suppressing MuJoCo's own log."""

import threading

import mujoco

from mjnav.support.mujoco_version import refuse_old_mujoco

refuse_old_mujoco()


class _LogSuppressor:
    """A reentrant context manager. It is a class for speed, since an environment enters it on every step."""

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
        with self._lock:  # The last thread to leave restores the configuration that the first one saved.
            self._saved.pop().set()


_SUPPRESSOR = _LogSuppressor()


def quiet_mujoco() -> _LogSuppressor:
    """Within the block, MuJoCo logs neither to the console nor to MUJOCO_LOG.TXT. mjnav reports its warnings."""
    return _SUPPRESSOR
