"""A run that stops at every tick for its force. Both environments are this, on the ticks of `mjnav.run`."""

import dataclasses
import math
from numbers import Integral
from typing import Any, NamedTuple

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from mjnav.controllers.protocol import Measurement, Task
from mjnav.envs.prepared import Prepared
from mjnav.envs.scene import scene_model, set_values, values_of
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.plants.engine.plant import Engine
from mjnav.plants.team import Reading, Senses, Team, checked_command
from mjnav.plants.ticks import Ticks
from mjnav.rollout.dwell import Dwell
from mjnav.rollout.gauges import gauge_of
from mjnav.rollout.segments import (
    ControllerError,
    NumericalError,
    Segments,
    empty_segments,
    initial_plant_state,
    state_at,
)
from mjnav.scenario.model import DEFAULT_RATE
from mjnav.support.quiet import quiet_mujoco

SEEDS = 2**63
"""Every seed is below this."""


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
    """With no cost so far, the robot is within the goal's tolerance. With a `dwell`, it has been for that long."""
    failure: str
    """Why the numbers failed, if they did."""


@dataclasses.dataclass
class _Progress:
    """How far an episode has come. With the engine's snapshot and the dwell's times, it is all that a copy needs."""

    seed: int
    state: Array
    """The robot's true one."""
    tick: int = 0
    reward: float = 0.0
    terminated: bool = False
    min_clearance: float = math.inf
    has_cost: bool = False
    reading: Reading = dataclasses.field(init=False)
    info: Info = dataclasses.field(init=False)


class Episode:
    """One episode after another of a scenario. It can be deep-copied and pickled.

    With `whole_scene`, MuJoCo steps a model that has the obstacles and the cameras too, and not only the robot.
    """

    measurement: Measurement

    def __init__(self, prepared: Prepared, seed: int | None = None, *, whole_scene: bool = False) -> None:
        self._allocate(prepared, whole_scene)
        self.next_seed = self.scenario.hardware.seed if seed is None else _checked_seed(seed)
        """That of the next episode, unless `reset` is given one."""
        self._begin(self.next_seed)

    def _allocate(self, prepared: Prepared, whole_scene: bool) -> None:
        """Make what all episodes share."""
        self.scenario = prepared.setup.scenario
        self.rate = self.scenario.hardware.rate or DEFAULT_RATE
        self.data: mujoco.MjData = mujoco.MjData(scene_model(prepared.setup)) if whole_scene else None
        self._prepared = prepared
        self._whole_scene = whole_scene
        self._last_tick = max(math.ceil(self.scenario.duration * self.rate - 1e-9), 1)
        self._batch = empty_segments(prepared.setup)
        self._gauge = gauge_of(prepared.setup)

    def _build(self, seed: int) -> None:
        """Make what serves one episode."""
        self._setup = setup = self._prepared.for_episode(seed)
        self._action = action = _Action()
        self._ticks = Ticks(setup, Team(setup, lambda robot: action), may_give_up=False)
        self._senses = Senses(setup)
        self._dwell = Dwell(setup)
        with quiet_mujoco():
            self._engine = Engine(setup, self._ticks, self.data)
        self.data = self._engine.data

    def _begin(self, seed: int) -> None:
        self._build(seed)
        self._progress = _Progress(seed, initial_plant_state(self._setup))
        self._run_to_tick(0)

    @property
    def info(self) -> Info:
        return self._progress.info

    @property
    def reward(self) -> float:
        """The metres that the last step gained towards the goal or waypoint, plus its seconds if it ended there."""
        return self._progress.reward

    @property
    def terminated(self) -> bool:
        return self._progress.terminated

    @property
    def truncated(self) -> bool:
        return self._progress.tick >= self._last_tick and not self.terminated

    def reset(self, seed: int | None = None) -> None:
        """The noise is that of `mjnav.run` with this `hardware.seed`. Without one it follows from the last."""
        seed = self.next_seed if seed is None else _checked_seed(seed)
        self.next_seed = int(np.random.default_rng([seed, 1]).integers(SEEDS))
        self._begin(seed)

    def step(self, action: ArrayLike) -> None:
        """Answer the tick that is due with this force or `Twist`, and run to the next."""
        progress = self._progress
        if self.terminated or self.truncated:
            raise InputError("the episode is over: call reset")
        try:
            checked_command(action, self._setup)
        except ControllerError as error:
            raise InputError(f"action: at {progress.reading.time:g} s {error}") from None
        self._action.command = action
        target = self.measurement.goal
        distance = self._distance_to(target)
        self._run_to_tick(progress.tick + 1)
        progress.reward = distance - self._distance_to(target) + self._is_at_goal() / self.rate

    def follow_data(self) -> None:
        """Go on from the positions and velocities that someone has written into `data`. The jump earns nothing."""
        progress = self._progress
        if self.terminated or self.truncated:
            return
        clock = self._ticks.sampler.clock[0]
        if progress.tick == 0:  # the robot never was at the scene's start, so it has learnt nothing there
            self._setup.sensor.sensed_at[:, : len(self.scenario.fixed_obstacles)] = math.inf
            clock["leg"] = 0
            progress.min_clearance = math.inf
            progress.has_cost = False
        self._ticks.measure_again()
        with quiet_mujoco():
            mujoco.mj_forward(self.data.model, self.data)
            self._engine.count = 0
            self._engine.advance(math.inf, self._batch)  # which only measures, since the tick is due again
        progress.state = self._engine.now.state
        self._run_to_tick(progress.tick)
        progress.terminated = False  # if the robot was put into an obstacle, it is the next step that says so

    def _run_to_tick(self, tick: int) -> None:
        progress = self._progress
        progress.tick = tick
        self._closest = self._gauge.closest_in(progress.state, self._engine.time)
        failure = ""
        try:
            with quiet_mujoco():
                self._advance()
        except NumericalError as error:
            failure = str(error)
        self._judge(failure)
        if self._is_waiting():  # else the run has ended on the way, and the last reading stands
            progress.reading = self._ticks.reading()
            self.measurement = self._senses.measurement(0, progress.reading)

    def _is_waiting(self) -> bool:
        """Whether the tick has been measured, and wants its force."""
        clock = self._ticks.sampler.clock[0]
        return bool(clock["measured"] and clock["ticks"] == self._progress.tick)

    def _advance(self) -> None:
        engine = self._engine
        steps = 0
        while not (self._is_waiting() or self._has_crashed()):
            engine.count = 0
            try:
                engine.advance(math.inf, self._batch)
            finally:  # what came before a failure may hold a collision
                if engine.count:
                    self._watch(self._batch.first(engine.count))
            steps += engine.count
            if steps > engine.step_budget:
                raise NumericalError(f"one tick needs more than {engine.step_budget:,} steps")

    def _watch(self, segments: Segments) -> None:
        stop_at_collision = not self.scenario.simulation.contacts
        self._gauge.find_closest(segments, stop_at_collision, self._closest)
        if self.scenario.dwell is not None:
            self._dwell.watch(segments)
        state_at(segments.coefficients[-1], 1.0, self._progress.state)

    def _has_crashed(self) -> bool:
        return bool(self._closest["clearance"] <= 0) and not self.scenario.simulation.contacts

    def _judge(self, failure: str) -> None:
        progress = self._progress
        least = float(self._closest["clearance"])
        has_cost = bool(failure) or not least > 0
        progress.min_clearance = min(progress.min_clearance, least)
        progress.has_cost |= has_cost
        progress.terminated = bool(failure) or self._has_crashed() or self._dwell.is_over
        has_dwelt = self._dwell.is_over and not progress.has_cost
        progress.info = Info(
            cost=float(has_cost),
            clearance=least,
            min_clearance=progress.min_clearance,
            goal_error=self._goal_error(),
            is_success=self._is_at_goal() if self.scenario.dwell is None else has_dwelt,
            failure=failure,
        )

    def _is_at_goal(self) -> bool:
        """It does not count once there has been a cost."""
        return self._goal_error() <= self.scenario.goal_tolerance and not self._progress.has_cost

    def _goal_error(self) -> float:
        return self._distance_to(self.scenario.robots[0].goal)

    def _distance_to(self, point: ArrayLike) -> float:
        return math.dist(self._progress.state[0, : self.scenario.dimension], np.asarray(point))

    def __getstate__(self) -> dict[str, Any]:
        """Only what changes. The engine and the tables hold addresses, so a copy builds its own."""
        return {
            "prepared": self._prepared,
            "model": values_of(self.data.model) if self._whole_scene else None,  # dm_control lets a user edit it
            "next_seed": self.next_seed,
            "progress": self._progress,
            "engine": self._engine.snapshot(),
            "dwell": (self._dwell.since, self._dwell.end),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._allocate(saved["prepared"], whole_scene=saved["model"] is not None)
        self.next_seed = saved["next_seed"]
        self._progress = saved["progress"]
        self._build(self._progress.seed)
        self._dwell.since, self._dwell.end = saved["dwell"]
        if self._whole_scene:
            set_values(self.data.model, saved["model"])
        with quiet_mujoco():
            self._engine.restore(saved["engine"])
        self.measurement = self._senses.measurement(0, self._progress.reading)


class _Action:
    """The controller that the ticks call. It answers with the last action."""

    command: ArrayLike

    def reset(self, task: Task) -> None:
        self.command = np.zeros(len(task.start))

    def control(self, measurement: Measurement) -> ArrayLike:
        return self.command


def _checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < SEEDS:
        raise InputError(f"seed: give a whole number from 0 to 2**63 - 1, not {seed!r:.80}")
    return int(seed)
