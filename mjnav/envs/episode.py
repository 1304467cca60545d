"""A run that stops at every tick for its force. Both environments are this, with the clockwork of `mjnav.run`."""

import dataclasses
import math
import os
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mjnav.controllers.protocol import Measurement, Task
from mjnav.errors import InputError
from mjnav.jit import Array, table
from mjnav.plants.engine.plant import Engine
from mjnav.plants.loading import load
from mjnav.plants.team import Senses, Team, checked_force
from mjnav.plants.ticks import Ticks
from mjnav.rollout.closest import CLOSEST, find_closest
from mjnav.rollout.segments import ControllerError, NumericalError, empty_segments, initial_plant_state, state_at
from mjnav.scenario.model import DEFAULT_RATE, Scenario
from mjnav.scenario.setup import Setup, prepare
from mjnav.support.quiet import quiet_mujoco
from mjnav.world.clearance import clearance

Scene = Scenario | str | os.PathLike[str]


def setup_of(scene: Scene, overrides: Mapping[str, Any] | None) -> Setup:
    """At the scene's rate, or else at the default one."""
    if not isinstance(scene, Scenario | str | os.PathLike):
        raise InputError(f"scene: give a Scenario, a file or a bundled scene's name, not {scene!r:.80}")
    scenario = scene.updated(overrides or {}) if isinstance(scene, Scenario) else load(scene, overrides)
    if len(scenario.robots) > 1:
        raise InputError(f"scene: an environment has one robot, and this has {len(scenario.robots)}: use mjnav.run")
    return prepare(scenario if scenario.hardware.rate else scenario.updated({"hardware.rate": DEFAULT_RATE}))


class Info(NamedTuple):
    """The truth about the last step, whatever the robot measured."""

    cost: float
    """1 if the robot touched anything during it, or if the numbers failed so that it cannot be told; else 0."""
    clearance: float
    """The least along its whole path."""
    min_clearance: float
    """The same for the episode so far."""
    goal_error: float
    is_success: bool
    """Within the goal's tolerance, and with no cost so far."""
    failure: str
    """Why the numbers failed, if they did."""


class Episode:
    """`data`, an `MjData` if given, is stepped in place of a model that has only the robot."""

    measurement: Measurement
    info: Info
    reward: float
    """The metres gained towards the goal or waypoint, plus the seconds spent at the goal."""

    def __init__(self, setup: Setup, data: Any = None, seed: int | None = None) -> None:
        self._pristine, self.scenario, self.data, self._held = setup, setup.scenario, data, _Held()
        self.rate = self.scenario.hardware.rate or DEFAULT_RATE
        self._last_tick = max(math.ceil(self.scenario.duration * self.rate - 1e-9), 1)
        self._batch, self._closest = empty_segments(setup), table(CLOSEST, 1)[0]
        self._next_seed = self.scenario.hardware.seed if seed is None else _checked_seed(seed)
        self._begin(self._next_seed)

    def reset(self, seed: int | None = None) -> None:
        """The noise is that of `mjnav.run` with this `hardware.seed`. Without one it follows from the last."""
        seed = self._next_seed if seed is None else _checked_seed(seed)
        self._next_seed = int(np.random.default_rng([seed, 1]).integers(2**63))
        self._begin(seed)

    def _begin(self, seed: int) -> None:
        self._setup = setup = _seeded(self._pristine, seed)
        self._ticks, self._senses = Ticks(setup, Team(setup, lambda robot: self._held)), Senses(setup)
        with quiet_mujoco():
            self._engine = Engine(setup, self._ticks, self.data)
        self.data = self._engine.data
        self._state, self.reward, self.terminated = initial_plant_state(setup), 0.0, False
        self._min_clearance, self._spoilt = math.inf, False
        self._run_to_tick(0)

    @property
    def truncated(self) -> bool:
        return self._tick >= self._last_tick and not self.terminated

    def step(self, action: ArrayLike) -> None:
        """Answer the tick that is due with this force, and run to the next."""
        if self.terminated or self.truncated:
            raise InputError("the episode is over: call reset")
        try:
            self._held.force = checked_force(action, self.scenario.dimension)
        except ControllerError as error:
            raise InputError(f"action: at {self.measurement.time:g} s {error}") from None
        goal = self.measurement.goal
        distance = self._distance_to(goal)
        self._run_to_tick(self._tick + 1)
        self.reward = distance - self._distance_to(goal) + self.info.is_success / self.rate

    def _run_to_tick(self, tick: int) -> None:
        self._tick, failure = tick, ""
        self._closest["clearance"] = clearance(self._setup.world, self._state, 0)[0]
        try:
            with quiet_mujoco():
                self._advance()
        except NumericalError as error:
            failure = str(error)
        self._judge(failure)
        clock, sampler = self._ticks.sampler.clock[0], self._ticks.sampler
        if self._is_waiting():  # else the run has ended on the way, and the last measurement stands
            self.measurement = self._senses.measurement(0, tick / self.rate, int(clock["leg"]), sampler.state.copy())

    def _is_waiting(self) -> bool:
        clock = self._ticks.sampler.clock[0]
        return bool(clock["measured"] and clock["ticks"] == self._tick)

    def _advance(self) -> None:
        engine, steps = self._engine, 0
        while not (self._is_waiting() or self._has_crashed()):
            engine.count = 0
            try:
                engine.advance(math.inf, self._batch)
            finally:  # what came before a failure may hold a collision
                self._search(engine.count)
            if (steps := steps + engine.count) > engine.step_budget:
                raise NumericalError(f"one tick needs more than {engine.step_budget:,} steps")

    def _search(self, count: int) -> None:
        if count:
            stops = not self.scenario.simulation.contacts
            find_closest(self._setup.world, self._batch.first(count), stops, self._closest)
            state_at(self._batch.coefficients[count - 1], 1.0, self._state)

    def _has_crashed(self) -> bool:
        return bool(self._closest["clearance"] <= 0) and not self.scenario.simulation.contacts

    def _judge(self, failure: str) -> None:
        least, error = float(self._closest["clearance"]), self._distance_to(self.scenario.robots[0].goal)
        costly = bool(failure) or not least > 0
        self._min_clearance, self._spoilt = min(self._min_clearance, least), self._spoilt or costly
        self.terminated = bool(failure) or self._has_crashed()
        is_success = error <= self.scenario.goal_tolerance and not self._spoilt
        self.info = Info(float(costly), least, self._min_clearance, error, is_success, failure)

    def _distance_to(self, point: ArrayLike) -> float:
        return math.dist(self._state[0, : self.scenario.dimension], np.asarray(point))


class _Held:
    """The controller, as the clockwork sees it."""

    force: Array

    def reset(self, task: Task) -> None:
        self.force = np.zeros(len(task.start))

    def control(self, measurement: Measurement) -> Array:
        return self.force


def _checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"seed: give a whole number from 0 to 2**63 - 1, not {seed!r:.80}")
    return int(seed)


def _seeded(setup: Setup, seed: int) -> Setup:
    hardware = setup.scenario.hardware.model_copy(update={"seed": seed})
    return dataclasses.replace(setup.private_copy(), scenario=setup.scenario.model_copy(update={"hardware": hardware}))
