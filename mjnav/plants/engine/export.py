"""Export a scenario as MJCF for stock MuJoCo, with a timestep whose accuracy has been measured."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mjnav.mjcf.scene.writer import scene_xml
from mjnav.plants.engine.simulation import LONG_STEP, EngineRun
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.rollout.result import Rollout
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.scenario.events import events_in_run
from mjnav.scenario.hardware_effects import POSE_ERRORS
from mjnav.scenario.model import TICK_EFFECTS, Scenario
from mjnav.scenario.sections import Hardware
from mjnav.setup.prepare import prepare
from mjnav.support.numbers import ceiled, rounded_down

PROMISED_GAP = 1e-4
"""The largest distance allowed between the path under plain mj_step and the error-controlled path (m)."""
_MAX_TIMESTEP = 1e-3
_MIN_TRIAL_STEPS = 50_000
"""Every trial may take this many steps. Even a fleet that is not stiff can need tens of thousands to start moving."""
_WITHOUT_EFFECT = {
    "events": (),
    "force": None,
    "guard": None,
    "wind": (),
    "robots.payload": 0,
    "robots.vehicle.effectiveness": None,
}
"""The keys that plain mj_step may not simulate, and the values at which they do nothing."""


class Effort(NamedTuple):
    """How hard to search for an accurate timestep."""

    steps: tuple[float, ...]
    """The timesteps to try, longest first (s)."""
    budget: int
    """The size of each trial: steps times robots."""
    long_steps_from: float = math.inf
    """The time (s) after which error control is known to take only long steps. No trial goes beyond it."""


THOROUGH = Effort((_MAX_TIMESTEP, 5e-4, 2e-4, 1e-4, 5e-5, 2e-5, 1e-5), 2_000_000)
QUICK = Effort((_MAX_TIMESTEP, 5e-4, 1e-4), 100_000)
"""The effort for the scene that is saved with every run, whose export should not take much longer than the run."""


def effort_after(rollout: Rollout) -> Effort:
    """Return the effort for the scene that is saved with a run. The trial skips what the run's steps show to be easy.

    Short steps prove nothing: most only resolve the edge of a barrier, which a far longer fixed step crosses accurately
    enough. So that part of the run is tried. But where error control takes steps several times the timestep, a fixed
    step is at least as accurate. That holds only if the run integrated the exported loop, to its end, and had no switch
    that error control lands on exactly and a fixed step would not.
    """
    scenario = rollout.scenario
    robot, *other_robots = scenario.robots
    is_same_loop = not (
        scenario.hardware.effects or scenario.simulation.contacts or _unsimulated_keys(scenario, plain=False)
    )
    is_smooth = not (other_robots or robot.route or robot.vehicle or scenario.moving)
    if is_same_loop and is_smooth and rollout.time[-1] >= scenario.duration:
        return QUICK._replace(long_steps_from=max(math.ceil(min(rollout._long_steps_from, scenario.duration)), 1))
    return QUICK


class Export(NamedTuple):
    """An exported scene."""

    xml: str
    accuracy: str
    """Sentences on the measured accuracy of the timestep, and on what plain mj_step does not simulate."""
    is_accurate: bool


def _limit_steps(steps: int, batches: Iterable[Segments]) -> Iterator[Segments]:
    for batch in batches:
        yield batch
        steps -= len(batch.start)
        if steps < 0:
            raise NumericalError("the trial is over its budget")


def _trial(scenario: Scenario, effort: Effort) -> tuple[Log, bool]:
    """Simulate up to any collision. Return the log, and whether the integration got that far."""
    setup = prepare(scenario)
    recorder = Recorder(setup, stop_at_collision=True)
    steps = max(2 * effort.budget // len(scenario.robots), _MIN_TRIAL_STEPS)
    log = recorder.record(_limit_steps(steps, EngineRun(setup, explicit=True)))
    return log, recorder.failure is None


def _gap(reference: Log, fixed: Log) -> float:
    if len(fixed.time) != len(reference.time):
        return math.inf
    return float(np.linalg.norm(fixed.position - reference.position, axis=2).max())


def _timestep(scenario: Scenario, effort: Effort) -> tuple[float, str, bool]:
    """Find the longest timestep that keeps well within `PROMISED_GAP`, over as much of the run as the budget covers.

    Returns:
        The timestep (s), a sentence on its accuracy, and whether the promise is kept.
    """
    if scenario.simulation.timestep:
        return scenario.simulation.timestep, "The timestep is the scenario's own.", True
    stiff_from = math.inf  # when the reference integration ran out of steps (s)
    found = None
    for step in effort.steps:
        affordable = rounded_down(effort.budget * step / len(scenario.robots))
        horizon = min(scenario.duration, affordable, effort.long_steps_from)
        if horizon > stiff_from:
            continue
        changes = {"duration": horizon, "simulation.log_interval": horizon / 5000, "simulation.contacts": False}
        reference, is_whole = _trial(scenario.updated(changes), effort)
        if not is_whole:
            stiff_from = reference.time[-1]
            continue
        fixed, _ = _trial(scenario.updated(changes | {"simulation.timestep": step}), effort)
        gap = _gap(reference, fixed)
        found = step, _accuracy(step, gap, reference.time[-1], scenario.duration, effort), gap < PROMISED_GAP
        if gap < PROMISED_GAP / 2:
            break
    if stiff_from == math.inf and found:
        return found
    step, accuracy, _ = found or (effort.steps[-1], "No timestep could be tried.", False)
    return step, f"{accuracy} By {stiff_from:.3g} s the loop is so stiff that mj_step may well fail.", False


def _accuracy(step: float, gap: float, end: float, duration: float, effort: Effort) -> str:
    rest = "the rest was not tried"
    if end >= effort.long_steps_from:
        rest += f", since there the run's own error-controlled steps were all at least {LONG_STEP:g} s long"
    span = "the whole run" if end == duration else f"the first {end:.3g} s ({rest})"
    outcome = f"keeps within {ceiled(gap, 1)} m of" if gap < math.inf else "does not follow"
    return f"At a timestep of {step:g} s, plain mj_step {outcome} the error-controlled path over {span}."


def _unsimulated_keys(scenario: Scenario, *, plain: bool) -> list[str]:
    """Return the keys of `_WITHOUT_EFFECT` that the scenario uses, and that its export only holds as settings."""
    vehicles = [robot.vehicle for robot in scenario.robots if robot.vehicle]
    is_used = {
        "events": bool(events_in_run(scenario)),
        "force": bool(scenario.force),
        "guard": bool(scenario.guard),
        "wind": plain and any(scenario.wind),
        "robots.payload": any(robot.payload for robot in scenario.robots),
        "robots.vehicle.effectiveness": any(vehicle.effectiveness is not None for vehicle in vehicles),
    }
    return [key for key in _WITHOUT_EFFECT if is_used[key]]


def export_scene(scenario: Scenario, *, plain: bool = False, effort: Effort = THOROUGH) -> Export:
    """Write a scenario as MJCF. A `plain` scene has motors instead of the plugins."""
    setup = prepare(scenario)
    scenario = setup.scenario
    plain = plain or not scenario.controller_kind.is_continuous or bool(scenario.all_sensors)
    plain = plain or scenario.needs_twists
    dropped = [key for key in scenario.hardware.effects if plain or key in ("rate", *TICK_EFFECTS, *POSE_ERRORS)]
    unsimulated = _unsimulated_keys(scenario, plain=plain)
    if plain:
        step = scenario.simulation.timestep or _MAX_TIMESTEP
        is_accurate = True
        accuracy = "The scene has motors, and neither a controller nor drag: set ctrl."
        if scenario.moving:
            accuracy += " Without the plugins its movers stand still."
    else:
        ideal = {f"hardware.{key}": Hardware.model_fields[key].default for key in dropped}
        ideal |= {key: _WITHOUT_EFFECT[key] for key in unsimulated}
        # Plain mj_step does not stop for a dwell, so neither do the trials.
        step, accuracy, is_accurate = _timestep(scenario.updated(ideal | {"dwell": None}), effort)
    for sensor in scenario.all_sensors:
        accuracy += f" Only mjnav simulates its {sensor.key}."
    if scenario.needs_twists:
        accuracy += ' Only mjnav simulates its "wheel_speeds" drive.'
    if dropped:
        accuracy += f" Under plain mj_step the scene drops hardware's {', '.join(dropped)}; mjnav keeps them."
    if unsimulated:
        accuracy += f" Under plain mj_step the scene has no {' or '.join(unsimulated)}, which only mjnav simulates."
    return Export(scene_xml(setup, step, accuracy, plain=plain), accuracy, is_accurate and not (dropped or unsimulated))
