"""A rollout's headline figures as JSON, and back."""

import dataclasses
import math
import platform
from importlib import metadata
from typing import Any

from mjnav import __version__
from mjnav.law.certificate import Margins
from mjnav.results.comparison import Comparison
from mjnav.results.lineup import Lineup, subfolders_for
from mjnav.rollout.log import Log
from mjnav.rollout.result import Rollout, Verdict
from mjnav.scenario.guarantee import Certificate, Promise
from mjnav.scenario.model import FORMAT

Summary = dict[str, Any]
_KEYS = [field.name for field in dataclasses.fields(Rollout) if field.name not in ("scenario", *Log._fields)]


def summarise(rollout: Rollout) -> Summary:
    versions = {package: metadata.version(package) for package in ("mujoco", "numba", "numpy", "scipy")}
    return _plain(
        {"format": FORMAT, "scene": rollout.scenario.name, "controller": rollout.scenario.controller.name}
        | {key: getattr(rollout, key) for key in _KEYS}
        | {"goal_error": rollout.goal_error, "end_time": float(rollout.time[-1]), "leader": int(rollout.leader[-1])}
        | {"versions": {"mjnav": __version__, "python": platform.python_version(), **versions}}
    )


def summarise_comparison(comparison: Comparison) -> Summary:
    gaps = ("max_position_gap", "max_velocity_gap", "max_mass_estimate_gap", "max_alpha_estimate_gap", "clearance_cost")
    plants = {"mujoco": comparison.mujoco, "analytic": comparison.analytic}
    return _plain(
        {"format": FORMAT}
        | {gap: getattr(comparison, gap) for gap in gaps}
        | {key: {plant: getattr(run, key) for plant, run in plants.items()} for key in ("min_clearance", "verdict")}
    )


def summarise_lineup(lineup: Lineup) -> Summary:
    keys = ("verdict", "min_clearance", "goal_error", "arrival_times", "peak_force", "effort", "saturated_time")
    first = next(iter(lineup.rollouts.values()))
    entries = [
        {"label": label, "folder": folder, "controller": rollout.scenario.controller.name}
        | {key: getattr(rollout, key) for key in keys}
        for (label, rollout), folder in zip(lineup.rollouts.items(), subfolders_for(lineup.rollouts), strict=True)
    ]
    shared = {"scene": first.scenario.name, "plant": first.plant, "rate": first.scenario.hardware.rate}
    return _plain({"format": FORMAT} | shared | {"controllers": entries})


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if dataclasses.is_dataclass(value):
        value = vars(value)
    elif isinstance(value, Margins):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def rollout_fields(summary: Summary) -> Summary:
    """The arguments of `Rollout` that a summary holds."""
    fields = {key: math.nan if summary[key] is None else summary[key] for key in _KEYS}
    certificate = summary["certificate"]
    margins, sharper = (certificate[key] and Margins(**certificate[key]) for key in ("margins", "sharper"))
    legs = tuple(Promise(**leg | {"margins": Margins(**leg["margins"])}) for leg in certificate["legs"])
    return fields | {
        "verdict": Verdict(summary["verdict"]),
        "min_robot_clearance": math.inf if summary["min_robot_clearance"] is None else summary["min_robot_clearance"],
        "warnings": tuple(summary["warnings"]),
        "arrival_times": tuple(summary["arrival_times"]),
        "certificate": Certificate(tuple(certificate["void_because"]), margins, sharper, legs),
    }
