"""The report of a run or a comparison: one self-contained page."""

import shlex
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from mjnav.bodies import Vehicle
from mjnav.controllers.choice import BUILT_IN
from mjnav.formats.recorded_tracks import RecordedTracks
from mjnav.geometry.motion import radii_of
from mjnav.geometry.occupancy import OccupancyMap
from mjnav.results.comparison import Comparison
from mjnav.results.folder import SCENARIO
from mjnav.rollout.description import plant_name
from mjnav.rollout.result import Rollout
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import literal
from mjnav.theorem.assumptions import check_assumptions
from mjnav.visuals.page import render
from mjnav.visuals.plots import labelled, plot_all
from mjnav.world.world_files import WorldFileContents

_LISTED_ROBOTS = 3
_LISTED_POINTS = 3


@np.errstate(all="ignore")  # a diverged log overflows, and the page says so
def report_html(result: Rollout | Comparison) -> str:
    """Return the HTML report of a run or a comparison."""
    if isinstance(result, Comparison):
        rollouts = [result.mujoco, result.analytic]
        # Each run's own summary follows, with its figures and its warnings.
        comparison = replace(result.describe(), table=(), warnings=())
    else:
        rollouts = [result]
        comparison = None
    runs = labelled((_plant_name(rollout), rollout) for rollout in rollouts)
    scenario = rollouts[0].scenario
    return render(
        "report.html",
        scenario=scenario,
        runs=runs,
        comparison=comparison,
        plots=plot_all(runs, paired=comparison is not None),
        findings=check_assumptions(runs[0].setup),
        settings=settings_of(scenario),
        command=_command(result),
    )


def _plant_name(rollout: Rollout) -> str:
    name = plant_name(rollout)
    return name[0].upper() + name[1:]


def _command(result: Rollout | Comparison) -> str:
    """Return the command that repeats a result from its folder."""
    if isinstance(result, Comparison):
        return f"mjnav compare mujoco/{SCENARIO}{_controller_option(result.mujoco.scenario)}"
    plant = "" if result.plant == "mujoco" else f" --plant {result.plant}"
    return f"mjnav run {SCENARIO}{plant}{_controller_option(result.scenario)}"


def _controller_option(scenario: Scenario) -> str:
    """Return the option that selects a user's controller. Loading a scenario never imports one."""
    name = scenario.controller.name
    return "" if name in BUILT_IN else f" --controller {shlex.quote(name)}"


def settings_of(scenario: Scenario) -> dict[str, dict[str, str]]:
    """Return the scenario's values as text, by TOML table and key. Obstacles are only counted."""
    keys = scenario.to_document(without={"name", "robots", "obstacles"})
    tables = {"world": {key: value for key, value in keys.items() if not isinstance(value, dict)}}
    tables |= {key: value for key, value in keys.items() if isinstance(value, dict)}
    for index, robot in enumerate(scenario.robots[:_LISTED_ROBOTS]):
        tables[f"robots.{index}"] = robot.to_document(without={"vehicle"})
        if robot.vehicle:
            tables[f"robots.{index}.vehicle"] = robot.vehicle.to_document() | {"model": robot.vehicle}
    tables["counts"] = {"robots": len(scenario.robots), **Counter(f"{each.kind}s" for each in scenario.shapes)}
    if scenario.moving:
        tables["counts"]["movers"] = len(radii_of(scenario.moving.movers))
    return {name: {key: _short_text(value) for key, value in table.items()} for name, table in tables.items() if table}


def _short_text(value: Any) -> str:
    """Format a value as in TOML, or summarise it if it is long."""
    if isinstance(value, OccupancyMap):
        rows, columns = value.blocked.shape
        return f"{columns:,}\u00d7{rows:,} cells, {value.resolution:g}\u00a0m"
    if isinstance(value, WorldFileContents | RecordedTracks):
        return str(value)
    if isinstance(value, Vehicle):
        return value.summary
    if isinstance(value, tuple) and len(value) > _LISTED_POINTS and isinstance(value[0], tuple):
        return f"{len(value):,} waypoints"
    return literal(value)
