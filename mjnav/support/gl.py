"""Opening an OpenGL context without a display or any configuration.

MuJoCo chooses its backend once, at import, and without MUJOCO_GL it chooses one that needs a display. Its renderer
draws into whichever context is current, so this module opens a context itself.
"""

import atexit
import importlib
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from mjnav.errors import SetupError

_DISABLED_VALUES = ("disable", "disabled", "off", "false", "0")
_AUTOMATIC_VALUES = ("", "enable", "enabled", "on", "true", "1")
_BACKENDS = {"linux": ("egl", "osmesa", "glfw"), "darwin": ("cgl", "glfw")}.get(sys.platform, ("glfw",))
_ALIASES = {"glx": "glfw", "wgl": "glfw"}
_PLATFORM_VARIABLE = "PYOPENGL_PLATFORM"
_INSTALL_ADVICE = (
    "On Debian or Ubuntu: apt install libegl1 libopengl0 libgl1-mesa-dri (or libosmesa6 for OSMesa)."
    if sys.platform == "linux"
    else "Install or update the graphics driver."
)


_driver_process: int | None = None
"""The id of the process that started the graphics driver. After a fork this is the parent's id."""


def _record_driver_start() -> None:
    """Record that the graphics driver is running in this process, unless a parent process started it."""
    global _driver_process
    _driver_process = _driver_process or os.getpid()


def _detect_running_driver() -> None:
    """Before a fork, detect a driver that MuJoCo's renderer or dm_control started.

    Mesa's software driver is recognised by the names of its threads.
    """
    if getattr(sys.modules.get("mujoco.egl"), "EGL_DISPLAY", None) is not None:
        _record_driver_start()
    if "OpenGL" not in sys.modules:
        return
    for thread_name in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):  # The thread may have just ended.
            if thread_name.read_bytes().startswith(b"llvmpipe"):
                _record_driver_start()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_detect_running_driver)


def refuse_inherited_opengl() -> None:
    """Raise in a process that was forked after the driver started. Its threads are gone, so drawing would hang."""
    if _driver_process not in (None, os.getpid()):
        raise SetupError(
            "This process cannot draw, because it was forked from one that had used OpenGL. Start it with "
            'context="spawn": AsyncVectorEnv(..., context="spawn"), or multiprocessing.get_context("spawn").'
        )


def allowed_backends() -> tuple[str, ...]:
    """Return the OpenGL backends that MUJOCO_GL allows, in order of preference."""
    choice = os.environ.get("MUJOCO_GL", "").strip().lower()
    if choice in _AUTOMATIC_VALUES:
        return _BACKENDS
    if choice in _DISABLED_VALUES:
        raise SetupError(f"MUJOCO_GL={choice} turns OpenGL off, and drawing needs it: unset MUJOCO_GL.")
    backend = _ALIASES.get(choice, choice)
    if backend not in _BACKENDS:
        raise SetupError(f"MUJOCO_GL={choice} is unknown here: unset it, or use one of {', '.join(_BACKENDS)}.")
    return (backend,)


@contextmanager
def opengl() -> Iterator[None]:
    """Make a new OpenGL context current for the duration of the block."""
    context = open_context()
    try:
        with context.as_current():
            yield
    finally:
        context.free()


def open_context() -> Any:
    """Open a MuJoCo `GLContext` with the first backend that works. The caller must free it."""
    backends = allowed_backends()  # This comes first, because importing MuJoCo fails on an unknown backend.
    from mjnav.support.mujoco_version import refuse_old_mujoco  # MuJoCo is slow to import

    refuse_old_mujoco()
    refuse_inherited_opengl()
    failures = []
    for backend in backends:
        try:
            return _open_tested_context(backend)
        except Exception as error:  # PyOpenGL reports a missing library as any of several errors
            failures.append(f"{backend}: {_short_reason(error)}")
    restriction = " MUJOCO_GL allows no other backend: try without it." if len(failures) < len(_BACKENDS) else ""
    raise SetupError(
        f"Drawing needs OpenGL, and none works here ({'; '.join(failures)}). {_INSTALL_ADVICE}{restriction}"
    )


def _short_reason(error: Exception) -> str:
    """Return one phrase that says why a backend failed."""
    if isinstance(error, AttributeError | OSError) or type(error).__name__ == "NullFunctionError":
        return "its library is missing"
    message = str(error.args[0]) if error.args else type(error).__name__
    first_line = message.strip().split("\n")[0]
    return first_line.split(". ")[0]


def _open_tested_context(backend: str) -> Any:
    """Open a context with this backend, and check that MuJoCo can render in it."""
    with warnings.catch_warnings(action="ignore"), _undoing_failed_imports(backend):
        if backend == "glfw" and not can_open_window():
            raise RuntimeError("there is no display to open a window on")
        module = importlib.import_module(f"mujoco.{backend}")
        with _keeping_current_egl_context(module) if backend == "egl" else nullcontext():
            context = _context_class(module, backend)(64, 64)
        try:
            with context.as_current():
                _try_renderer(importlib.import_module("mujoco"))
        except BaseException:
            context.free()
            raise
    _record_driver_start()
    return context


def _context_class(module: ModuleType, backend: str) -> type:
    """Return the backend's `GLContext`, with the `as_current` method that MuJoCo 3.17 lacks."""

    @contextmanager
    def as_current(context: Any) -> Iterator[None]:
        with _keeping_current_egl_context(module) if backend == "egl" else nullcontext():
            context.make_current()
            yield

    # A context that fails to open has no `_context`, and its destructor would print a traceback.
    members: dict[str, Any] = {"_context": None}
    if not hasattr(module.GLContext, "as_current"):
        members["as_current"] = as_current
    return type("GLContext", (module.GLContext,), members)


@contextmanager
def _keeping_current_egl_context(module: ModuleType) -> Iterator[None]:
    """Restore the current EGL context afterwards. Opening another releases it, which would break dm_control."""
    egl = module.EGL
    opens_display = module.EGL_DISPLAY is None
    display = egl.eglGetCurrentDisplay()
    current = egl.eglGetCurrentContext()
    surfaces = [egl.eglGetCurrentSurface(side) for side in (egl.EGL_DRAW, egl.EGL_READ)]
    try:
        yield
    finally:
        if current:
            egl.eglMakeCurrent(display, *surfaces, current)
        if opens_display:  # Otherwise MuJoCo closes the shared display at exit while dm_control still uses it.
            atexit.unregister(getattr(module, "_terminate_display", egl.eglTerminate))


def _try_renderer(mujoco: ModuleType) -> None:
    """Raise if the current context lacks a feature that MuJoCo's renderer needs."""
    from mjnav.support.quiet import quiet_mujoco

    with quiet_mujoco():
        mujoco.MjrContext(mujoco.MjModel.from_xml_string("<mujoco/>"), mujoco.mjtFontScale.mjFONTSCALE_50).free()


@contextmanager
def _undoing_failed_imports(backend: str) -> Iterator[None]:
    """Unload PyOpenGL if the block fails. It binds to one backend on import, which would block the next attempt."""
    setting = os.environ.get(_PLATFORM_VARIABLE)
    is_first_import = "OpenGL" not in sys.modules
    try:
        yield
    except Exception:
        if is_first_import:
            for name in list(sys.modules):
                if f"{name}.".startswith(("OpenGL.", f"mujoco.{backend}.")):
                    del sys.modules[name]
        raise
    finally:
        if setting is None:  # MuJoCo's backends set this variable.
            os.environ.pop(_PLATFORM_VARIABLE, None)
        else:
            os.environ[_PLATFORM_VARIABLE] = setting


def can_open_window() -> bool:
    """Return whether GLFW can open a window on a display."""
    try:
        import glfw
    except ImportError:
        return False
    with warnings.catch_warnings(action="ignore"):
        if not glfw.init():
            return False
        glfw.window_hint(glfw.VISIBLE, False)
        window = glfw.create_window(64, 64, "", None, None)
        glfw.default_window_hints()
        if window:
            glfw.destroy_window(window)
    return bool(window)
