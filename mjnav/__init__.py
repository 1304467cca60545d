"""Test a provably safe adaptive navigation law in MuJoCo.

>>> import mjnav
>>> rollout = mjnav.run(mjnav.load("spheres2d"))
>>> print(rollout.verdict)
reached

The names below are the public interface. Each is imported on first use, since MuJoCo and Numba are slow to load.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mjnav.controllers.protocol import Controller, Measurement, Task
    from mjnav.errors import InputError, MjnavError, SetupError
    from mjnav.geometry.shapes import Ellipsoid, Polygon, Sphere, Star
    from mjnav.plants.engine.plugins import register_plugins
    from mjnav.plants.loading import load
    from mjnav.plants.onboard import AdaptiveLaw
    from mjnav.plants.running import run
    from mjnav.results.comparison import Comparison
    from mjnav.results.lineup import Lineup
    from mjnav.rollout.result import Rollout, Verdict
    from mjnav.saving import export, read, save
    from mjnav.scenario.guarantee import check
    from mjnav.scenario.model import Robot, Scenario
    from mjnav.studies.compare import compare
    from mjnav.studies.versus import versus
    from mjnav.studying import limits, sweep
    from mjnav.visuals.video import render

__version__ = "0.1.0"

_HOMES = {
    "plants.onboard": ("AdaptiveLaw",),
    "controllers.protocol": ("Controller", "Measurement", "Task"),
    "errors": ("InputError", "MjnavError", "SetupError"),
    "geometry.shapes": ("Ellipsoid", "Polygon", "Sphere", "Star"),
    "plants.engine.plugins": ("register_plugins",),
    "plants.loading": ("load",),
    "plants.running": ("run",),
    "results.comparison": ("Comparison",),
    "results.lineup": ("Lineup",),
    "rollout.result": ("Rollout", "Verdict"),
    "saving": ("export", "read", "save"),
    "scenario.guarantee": ("check",),
    "scenario.model": ("Robot", "Scenario"),
    "studies.compare": ("compare",),
    "studying": ("limits", "sweep"),
    "visuals.video": ("render",),
    "studies.versus": ("versus",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"mjnav.{module}"), name)
    raise AttributeError(f"module 'mjnav' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
