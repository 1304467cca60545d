"""An interactive replay of a saved result."""

import sys

from mjnav.errors import SetupError
from mjnav.results.folder import Result
from mjnav.support.gl import allowed_backends, can_open_window
from mjnav.visuals.video.animation import Animation

_INSTEAD = "Or make a video, which needs no display: mjnav render DIR"


def replay(result: Result) -> None:
    """Open MuJoCo's viewer, and return once it is closed. The window lists its keys."""
    animation = Animation(result)
    _require_window()
    from mjnav.support.quiet import quiet_mujoco
    from mjnav.visuals.video.window import Window

    with quiet_mujoco():
        Window(animation).show()


def _require_window() -> None:
    """Raise `SetupError` if no window can be opened. MuJoCo's viewer would hang or end the process."""
    allowed_backends()
    if sys.platform == "darwin":
        import mujoco.viewer

        if mujoco.viewer._MJPYTHON is None:
            raise SetupError(
                f"On macOS the viewer runs under MuJoCo's launcher: mjpython -m mjnav view DIR. {_INSTEAD}"
            )
    elif not can_open_window():
        raise SetupError(f"The viewer needs a display with OpenGL, and none can be opened: use a desktop. {_INSTEAD}")
