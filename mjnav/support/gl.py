"""An OpenGL context with no display and no set-up.

MuJoCo picks its backend once, at import, and without MUJOCO_GL picks one that needs a display. Its renderer
draws into whichever context is current, though, so this makes one of its own.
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

_OFF = ("disable", "disabled", "off", "false", "0")
_ANY = ("", "enable", "enabled", "on", "true", "1")
_BACKENDS = {"linux": ("egl", "osmesa", "glfw"), "darwin": ("cgl", "glfw")}.get(sys.platform, ("glfw",))
_ALIASES = {"glx": "glfw", "wgl": "glfw"}
_PLATFORM = "PYOPENGL_PLATFORM"
_INSTALL = (
    "On Debian or Ubuntu: apt install libegl1 libopengl0 libgl1-mesa-dri (or libosmesa6 for OSMesa)."
    if sys.platform == "linux"
    else "Install or update the graphics driver."
)


_driver_process: int | None = None
"""The process in which the graphics driver was started, which after a fork is the parent."""


def _note_driver() -> None:
    global _driver_process
    _driver_process = _driver_process or os.getpid()


def _note_anothers_driver() -> None:
    """MuJoCo's own renderer, or dm_control's, may have started it. Mesa's software driver shows by its threads."""
    if getattr(sys.modules.get("mujoco.egl"), "EGL_DISPLAY", None) is not None:
        _note_driver()
    for name in Path("/proc/self/task").glob("*/comm") if "OpenGL" in sys.modules else ():
        with suppress(OSError):  # the thread has just ended
            if name.read_bytes().startswith(b"llvmpipe"):
                _note_driver()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_note_anothers_driver)


def refuse_inherited_opengl() -> None:
    """A fork leaves the driver's threads behind, so drawing would wait for them for ever."""
    if _driver_process not in (None, os.getpid()):
        raise SetupError(
            "This process cannot draw, because it was forked from one that had used OpenGL. Start it with "
            'context="spawn": AsyncVectorEnv(..., context="spawn"), or multiprocessing.get_context("spawn").'
        )


def allowed_backends() -> tuple[str, ...]:
    """In order of preference."""
    choice = os.environ.get("MUJOCO_GL", "").strip().lower()
    if choice in _ANY:
        return _BACKENDS
    if choice in _OFF:
        raise SetupError(f"MUJOCO_GL={choice} turns OpenGL off, and drawing needs it: unset MUJOCO_GL.")
    if (backend := _ALIASES.get(choice, choice)) not in _BACKENDS:
        raise SetupError(f"MUJOCO_GL={choice} is unknown here: unset it, or use one of {', '.join(_BACKENDS)}.")
    return (backend,)


@contextmanager
def opengl() -> Iterator[None]:
    """A context is current within the block."""
    context = open_context()
    try:
        with context.as_current():
            yield
    finally:
        context.free()


def open_context() -> Any:
    """One of MuJoCo's `GLContext`s, which the caller must free."""
    backends = allowed_backends()  # first, since importing MuJoCo fails on a backend that it does not know
    from mjnav.support.mujoco_version import refuse_old_mujoco  # MuJoCo is slow to import

    refuse_old_mujoco()
    refuse_inherited_opengl()
    failures = []
    for backend in backends:
        try:
            return _working_context(backend)
        except Exception as error:  # PyOpenGL reports a missing library as any of several errors
            failures.append(f"{backend}: {_summary(error)}")
    chosen = " MUJOCO_GL allows no other backend: try without it." if len(failures) < len(_BACKENDS) else ""
    raise SetupError(f"Drawing needs OpenGL, and none works here ({'; '.join(failures)}). {_INSTALL}{chosen}")


def _summary(error: Exception) -> str:
    if isinstance(error, AttributeError | OSError) or type(error).__name__ == "NullFunctionError":
        return "its library is missing"
    return str(error.args[0] if error.args else type(error).__name__).strip().split("\n")[0].split(". ")[0]


def _working_context(backend: str) -> Any:
    with warnings.catch_warnings(action="ignore"), _pyopengl_for(backend):
        if backend == "glfw" and not can_open_window():
            raise RuntimeError("there is no display to open a window on")
        module = importlib.import_module(f"mujoco.{backend}")
        with _sparing_other_contexts(module) if backend == "egl" else nullcontext():
            # One that fails to open has no `_context`, and would print a traceback as it is collected.
            context = type("GLContext", (module.GLContext,), {"_context": None})(64, 64)
        try:
            with context.as_current():
                _try_renderer(importlib.import_module("mujoco"))
        except BaseException:
            context.free()
            raise
    _note_driver()
    return context


@contextmanager
def _sparing_other_contexts(module: ModuleType) -> Iterator[None]:
    """Opening an EGL context releases the current one, and dm_control would go on drawing into nothing."""
    egl = module.EGL
    first = module.EGL_DISPLAY is None
    display = egl.eglGetCurrentDisplay()
    current = egl.eglGetCurrentContext()
    surfaces = [egl.eglGetCurrentSurface(side) for side in (egl.EGL_DRAW, egl.EGL_READ)]
    try:
        yield
    finally:
        if current:
            egl.eglMakeCurrent(display, *surfaces, current)
        if first:  # or the display that they share is closed at exit before dm_control has left it
            atexit.unregister(module._terminate_display)


def _try_renderer(mujoco: ModuleType) -> None:
    """A context can open and still lack what MuJoCo needs."""
    from mjnav.support.quiet import quiet_mujoco

    with quiet_mujoco():
        mujoco.MjrContext(mujoco.MjModel.from_xml_string("<mujoco/>"), mujoco.mjtFontScale.mjFONTSCALE_50).free()


@contextmanager
def _pyopengl_for(backend: str) -> Iterator[None]:
    """PyOpenGL binds to one platform as it is imported, so a failed attempt must be forgotten for the next."""
    setting = os.environ.get(_PLATFORM)
    fresh = "OpenGL" not in sys.modules
    try:
        yield
    except Exception:
        for name in list(sys.modules) if fresh else ():
            if f"{name}.".startswith(("OpenGL.", f"mujoco.{backend}.")):
                del sys.modules[name]
        raise
    finally:
        if setting is None:  # MuJoCo's backends set it
            os.environ.pop(_PLATFORM, None)
        else:
            os.environ[_PLATFORM] = setting


def can_open_window() -> bool:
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
