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
from mjnav.results.explanation import steps_table
from mjnav.results.folder import SCENARIO
from mjnav.rollout.description import plant_name
from mjnav.rollout.result import Rollout
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import literal
from mjnav.support.description import Description
from mjnav.support.messages import once_with_sources
from mjnav.theorem.assumptions import check_assumptions
from mjnav.visuals.page import render
from mjnav.visuals.plots import labelled, plot_all
from mjnav.visuals.plots.runs import Runs
from mjnav.visuals.plots.waterfall import explanation_plots
from mjnav.world.world_files import WorldFileContents

_LISTED_ROBOTS = 3
_LISTED_POINTS = 3
_GUARANTEE = "guaranteed"
"""The label of the figure that gives a run's guarantee."""
_IN_THE_TABLE = ("peak force", "effort")
"""The figures of each run that a comparison's own table gives in full."""


@np.errstate(all="ignore")  # a diverged log overflows, and the page says so
def report_html(result: Rollout | Comparison) -> str:
    """Return the HTML report of a run or a comparison."""
    rollouts = [result.mujoco, result.analytic] if isinstance(result, Comparison) else [result]
    runs = labelled((_plant_name(rollout), rollout) for rollout in rollouts)
    description = result.describe()
    if isinstance(result, Comparison):
        description = _with_each_run(description, runs)
    description = with_caveats(description, runs)
    scenario = rollouts[0].scenario
    path, *plots = plot_all(runs, paired=isinstance(result, Comparison))
    lead = [path]
    steps = result.steps if isinstance(result, Comparison) else ()
    if steps:
        lead, plots = explanation_plots(steps), [path, *plots]
        description = replace(description, table=steps_table(steps))
    return render(
        "report.html",
        name=scenario.name,
        description=description,
        lead=lead,
        scenario=scenario,
        runs=runs,
        plots=plots,
        each_run=_side_by_side(runs, without=(_GUARANTEE,) if steps else (_GUARANTEE, *_IN_THE_TABLE)),
        findings=[] if rollouts[0].is_audit else check_assumptions(runs[0].setup),
        said=" ".join([*(figure.text for figure in description.figures), *description.warnings]),
        settings=_settings_in_use(rollouts[0]),
        command=_command(result),
    )


def with_caveats(description: Description, runs: Runs) -> Description:
    """Add a sentence to a report's description if the plots show a run that diverged."""
    if all(run.rollout.verdict != "diverged" for run in runs):
        return description
    return replace(description, sentences=[*description.sentences, "Do not rely on the curves of a run that diverged."])


def _with_each_run(comparison: Description, runs: Runs) -> Description:
    """Add the runs' guarantees, advice and warnings to a comparison's description. What they share is said once."""
    described = {run.label: run.rollout.describe() for run in runs}
    guarantees = {}
    for label, description in described.items():
        guarantees[label] = next(figure for figure in description.figures if figure.label == _GUARANTEE)
    figures = list(dict.fromkeys(guarantees.values()))
    if len(figures) > 1:
        figures = [figure._replace(label=f"{_GUARANTEE}: {label}") for label, figure in guarantees.items()]
    advice = once_with_sources((label, each.advice) for label, each in described.items() if each.advice)
    of_the_runs = {warning for run in runs for warning in run.rollout.warnings}
    warnings = [warning for warning in comparison.warnings if warning not in of_the_runs]
    warnings += [warning for each in described.values() for warning in each.warnings]
    labels = {run.rollout.plant: run.label for run in runs}
    return replace(
        comparison,
        table=[(labels.get(name, name), *cells) for name, *cells in comparison.table],
        figures=[*comparison.figures, *figures],
        advice=" ".join(advice),
        warnings=list(dict.fromkeys(warnings)),
    )


def _side_by_side(runs: Runs, without: tuple[str, ...]) -> list[tuple[str, ...]]:
    """Return a table of each run's figures, with a column for each run. A value that they share is given once."""
    figures = [{figure.label: figure.text for figure in run.rollout.describe().figures} for run in runs]
    rows = [("", *(run.label for run in runs))]
    for label in dict.fromkeys(label for of_one_run in figures for label in of_one_run):
        cells = [of_one_run.get(label, "-") for of_one_run in figures]
        if label not in without:
            rows.append((label, *(cells if len(set(cells)) > 1 else cells[:1])))
    return rows


def _plant_name(rollout: Rollout) -> str:
    name = plant_name(rollout)
    return name[0].upper() + name[1:]


def _command(result: Rollout | Comparison) -> str:
    """Return the command that repeats a result from its folder."""
    if isinstance(result, Comparison):
        explain = " --explain" if result.steps else ""
        return f"mjnav compare mujoco/{SCENARIO}{explain}{_controller_option(result.mujoco.scenario)}"
    if result.is_audit:
        return f"mjnav audit {SCENARIO} LOG"
    plant = "" if result.plant == "mujoco" else f" --plant {result.plant}"
    return f"mjnav run {SCENARIO}{plant}{_controller_option(result.scenario)}"


def _controller_option(scenario: Scenario) -> str:
    """Return the options that select a user's controller and force. Loading a scenario never imports either."""
    name = scenario.controller.name
    controller = "" if name in BUILT_IN else f" --controller {shlex.quote(name)}"
    return f"{controller} --force {shlex.quote(scenario.force.option)}" if scenario.force else controller


def _settings_in_use(rollout: Rollout) -> dict[str, dict[str, str]]:
    """Return the tables of `settings_of` that had an effect. An audit uses only the world and the robots."""
    unused = ("controller", "fleet", "hardware", "simulation") if rollout.is_audit else ()
    return {name: table for name, table in settings_of(rollout.scenario).items() if name not in unused}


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
