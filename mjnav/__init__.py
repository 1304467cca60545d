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
    from mjnav.api import barn, export, falsify, fit, limits, read, save, sweep, tune
    from mjnav.controllers.protocol import Controller, Measurement, Task, Twist
    from mjnav.errors import InputError, MjnavError, SetupError
    from mjnav.figures import plot
    from mjnav.geometry.shapes import Ellipsoid, Polygon, Sphere, Star
    from mjnav.law.certificate import Margins
    from mjnav.loading import load
    from mjnav.plants.engine.vetting import register_plugins
    from mjnav.plants.onboard import AdaptiveLaw
    from mjnav.plants.onboard_guard import Guard
    from mjnav.plants.running import run
    from mjnav.results.comparison import Comparison
    from mjnav.results.lineup import Lineup
    from mjnav.results.outcome import Outcome
    from mjnav.rollout.result import Rollout, Verdict
    from mjnav.scenario.model import Scenario
    from mjnav.scenario.robot import Robot
    from mjnav.studies.audit.study import audit
    from mjnav.studies.barn.result import Challenge, Crossing
    from mjnav.studies.compare.study import compare
    from mjnav.studies.falsify.result import Falsification
    from mjnav.studies.fit.result import FittedRobot
    from mjnav.studies.limits.result import Limit, Limits
    from mjnav.studies.rates import Rate
    from mjnav.studies.sweep.result import Sweep
    from mjnav.studies.tune.result import Holdout, TunedGains
    from mjnav.studies.versus.study import versus
    from mjnav.theorem.check import Check, check
    from mjnav.theorem.finding import Finding
    from mjnav.theorem.guarantee import Certificate, Promise
    from mjnav.visuals.video import render

__version__ = "0.3.0"

_NAMES_BY_MODULE = {
    "api": ("barn", "export", "falsify", "fit", "limits", "read", "save", "sweep", "tune"),
    "controllers.protocol": ("Controller", "Measurement", "Task", "Twist"),
    "errors": ("InputError", "MjnavError", "SetupError"),
    "figures": ("plot",),
    "geometry.shapes": ("Ellipsoid", "Polygon", "Sphere", "Star"),
    "law.certificate": ("Margins",),
    "plants.engine.vetting": ("register_plugins",),
    "loading": ("load",),
    "plants.onboard": ("AdaptiveLaw",),
    "plants.onboard_guard": ("Guard",),
    "plants.running": ("run",),
    "results.comparison": ("Comparison",),
    "results.lineup": ("Lineup",),
    "results.outcome": ("Outcome",),
    "rollout.result": ("Rollout", "Verdict"),
    "theorem.finding": ("Finding",),
    "theorem.check": ("Check", "check"),
    "theorem.guarantee": ("Certificate", "Promise"),
    "scenario.model": ("Scenario",),
    "scenario.robot": ("Robot",),
    "studies.audit.study": ("audit",),
    "studies.barn.result": ("Challenge", "Crossing"),
    "studies.compare.study": ("compare",),
    "studies.limits.result": ("Limit", "Limits"),
    "studies.falsify.result": ("Falsification",),
    "studies.fit.result": ("FittedRobot",),
    "studies.rates": ("Rate",),
    "studies.sweep.result": ("Sweep",),
    "studies.tune.result": ("Holdout", "TunedGains"),
    "studies.versus.study": ("versus",),
    "visuals.video": ("render",),
}
__all__ = [name for names in _NAMES_BY_MODULE.values() for name in names]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(importlib.import_module(f"mjnav.{module}"), name)
    raise AttributeError(f"module 'mjnav' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
