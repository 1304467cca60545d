"""A scenario as an MJCF file for stock MuJoCo, with a timestep that has been tried."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mjnav.mjcf.scene.writer import scene_xml
from mjnav.plants.engine.simulation import EngineRun
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.rollout.segments import NumericalError, Segments
from mjnav.scenario.model import TICK_EFFECTS, Scenario
from mjnav.scenario.sections import Hardware
from mjnav.setup.prepare import prepare
from mjnav.support.numbers import ceiled, rounded_down

PROMISED_GAP = 1e-4
"""Metres between the path under plain mj_step and the error-controlled one."""
_LONGEST = 1e-3
_SETTLING_STEPS = 50_000
"""Allowed to any trial: a fleet that is not stiff at all can take tens of thousands to get under way."""


_STILL = " Without the plugins its movers stand still."


class Effort(NamedTuple):
    steps: tuple[float, ...]
    """To try, in turn."""
    budget: int
    """Robot steps for each trial."""


THOROUGH = Effort((_LONGEST, 5e-4, 2e-4, 1e-4, 5e-5, 2e-5, 1e-5), 2_000_000)
QUICK = Effort((_LONGEST, 5e-4, 1e-4), 100_000)
"""For the copy in every run's folder, which should not take much longer than the run."""


class Export(NamedTuple):
    xml: str
    accuracy: str
    """What is known of the timestep, and what plain mj_step leaves out."""
    is_accurate: bool


def _within(steps: int, batches: Iterable[Segments]) -> Iterator[Segments]:
    for batch in batches:
        yield batch
        steps -= len(batch.start)
        if steps < 0:
            raise NumericalError("the trial is over its budget")


def _trial(scenario: Scenario, effort: Effort) -> tuple[Log, bool]:
    """The path up to any collision, and whether it could be followed that far."""
    setup = prepare(scenario)
    recorder = Recorder(setup, stop_at_collision=True)
    steps = max(2 * effort.budget // len(scenario.robots), _SETTLING_STEPS)
    log = recorder.record(_within(steps, EngineRun(setup, explicit=True)))
    return log, recorder.failure is None


def _gap(reference: Log, fixed: Log) -> float:
    if len(fixed.time) != len(reference.time):
        return math.inf
    return float(np.linalg.norm(fixed.position - reference.position, axis=2).max())


def _timestep(scenario: Scenario, effort: Effort) -> tuple[float, str, bool]:
    """The longest round step that keeps well within the promised gap, over as much of the run as time allows."""
    if scenario.simulation.timestep:
        return scenario.simulation.timestep, "The timestep is the scenario's own.", True
    reach, found = math.inf, None
    for step in effort.steps:
        horizon = min(scenario.duration, rounded_down(effort.budget * step / len(scenario.robots)))
        if horizon > reach:
            continue
        changes = {"duration": horizon, "simulation.log_interval": horizon / 5000, "simulation.contacts": False}
        reference, is_whole = _trial(scenario.updated(changes), effort)
        if not is_whole:
            reach = reference.time[-1]
            continue
        gap = _gap(reference, _trial(scenario.updated(changes | {"simulation.timestep": step}), effort)[0])
        found = step, _accuracy(step, gap, reference.time[-1], scenario.duration), gap < PROMISED_GAP
        if gap < PROMISED_GAP / 2:
            break
    if reach == math.inf and found:
        return found
    step, accuracy, _ = found or (effort.steps[-1], "No timestep could be tried.", False)
    return step, f"{accuracy} By {reach:.3g} s the loop is so stiff that mj_step may well fail.", False


def _accuracy(step: float, gap: float, end: float, duration: float) -> str:
    span = "the whole run" if end == duration else f"the first {end:.3g} s (the rest was not tried)"
    outcome = f"keeps within {ceiled(gap, 1)} m of" if gap < math.inf else "does not follow"
    return f"At a timestep of {step:g} s, plain mj_step {outcome} the error-controlled path over {span}."


def export_scene(scenario: Scenario, *, plain: bool = False, effort: Effort = THOROUGH) -> Export:
    setup = prepare(scenario)
    scenario, hardware = setup.scenario, setup.scenario.hardware
    plain = plain or not scenario.controller_kind.is_continuous or bool(scenario.all_sensors)
    dropped = [key for key in hardware.effects if plain or key in ("rate", *TICK_EFFECTS)]
    if plain:
        step, accuracy, is_accurate = (
            scenario.simulation.timestep or _LONGEST,
            "The scene has motors, and neither a controller nor drag: set ctrl." + _STILL * bool(scenario.moving),
            True,
        )
    else:
        ideal = {f"hardware.{key}": Hardware.model_fields[key].default for key in dropped}
        # Plain mj_step does not stop for a dwell, so neither do the trials.
        step, accuracy, is_accurate = _timestep(scenario.updated(ideal | {"dwell": None}), effort)
    for sensor in scenario.all_sensors:
        accuracy += f" Only mjnav simulates its {sensor.key}."
    if dropped:
        accuracy += f" Under plain mj_step the scene drops hardware's {', '.join(dropped)}; mjnav keeps them."
    return Export(scene_xml(setup, step, accuracy, plain=plain), accuracy, is_accurate and not dropped)
