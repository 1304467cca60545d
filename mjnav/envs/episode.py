"""A simulation that pauses at every tick for an action. Every environment uses it, with the ticks of `mjnav.run`."""

import math
from numbers import Integral
from typing import Any, NamedTuple

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from mjnav.envs import stepping
from mjnav.envs.observations import ObservationLayout
from mjnav.envs.prepared import PreparedScenario
from mjnav.envs.scene import editable_values, scene_model, set_editable_values
from mjnav.errors import InputError, UserCodeError
from mjnav.jit import Array, Table, table
from mjnav.jit.closures import BoundCall, closure, closure_array
from mjnav.law.control import COMMAND
from mjnav.plants.commands import CommandWriter
from mjnav.plants.engine.plant import Engine
from mjnav.plants.engine.vetting import register_plugins
from mjnav.plants.ticks import Ticks
from mjnav.rollout.closest import CLOSEST
from mjnav.rollout.dwell import dwell_condition
from mjnav.rollout.gauges import gauge_of
from mjnav.rollout.segments import empty_segments, initial_plant_state
from mjnav.sensing.lidar import Lidar
from mjnav.support.quiet import quiet_mujoco

SEED_LIMIT = 2**63
_BETWEEN_STEPS = (stepping.READY, stepping.FINISHED)


class StepBuffers(NamedTuple):
    """The inputs and outputs of a step, with one row for each episode. A vector environment shares one set."""

    action: Table
    status: Table
    observation: Array

    @classmethod
    def for_episodes(cls, count: int, layout: ObservationLayout) -> "StepBuffers":
        """Return zeroed buffers with `count` rows."""
        return cls(table(COMMAND, count), table(stepping.EPISODE_STATUS, count), np.zeros((count, layout.size)))

    def row(self, index: int) -> "StepBuffers":
        """Return views of one episode's row."""
        return StepBuffers(*(array[index : index + 1] for array in self))


class StepResult(NamedTuple):
    """What Gymnasium's `step` returns, apart from the observation."""

    reward: float
    terminated: bool
    truncated: bool
    info: dict[str, Any]
    """Ground truth about the step, unaffected by sensor noise."""


class Episode:
    """The current episode of one environment. It can be deep-copied and pickled.

    With `whole_scene`, MuJoCo steps a model that has the obstacles and the cameras too, and not only the robot.
    """

    def __init__(
        self,
        prepared: PreparedScenario,
        layout: ObservationLayout,
        seed: int | None = None,
        *,
        whole_scene: bool = False,
        buffers: StepBuffers | None = None,
    ) -> None:
        self._allocate(layout, whole_scene, buffers)
        self._load_scenario(prepared)
        self.next_seed = self.scenario.hardware.seed if seed is None else checked_seed(seed)
        """The seed of the next episode, unless the user gives another."""
        self._begin(self.next_seed)

    def _allocate(self, layout: ObservationLayout, whole_scene: bool, buffers: StepBuffers | None) -> None:
        register_plugins()
        self.layout = layout
        self._whole_scene = whole_scene
        self._buffers = buffers or StepBuffers.for_episodes(1, layout)
        self._status = self._buffers.status[0]
        self._flat_observation = self._buffers.observation[0]

    def _load_scenario(self, prepared: PreparedScenario) -> None:
        """Build the objects that all episodes of one scenario share."""
        self.prepared = prepared
        self.scenario = prepared.setup.scenario
        self.rate = self.scenario.tick_rate
        self.data: mujoco.MjData = mujoco.MjData(scene_model(prepared.setup)) if self._whole_scene else None
        self._action = CommandWriter(prepared.setup, self._buffers.action)
        self._batch = empty_segments(prepared.setup, size=1)
        self._closest = table(CLOSEST, 1)
        jobs = gauge_of(prepared.setup).jobs(self._batch, not self.scenario.simulation.contacts, self._closest)
        self._searches = closure_array([closure(*job) for job in jobs])

    def _build(self, seed: int) -> None:
        """Build the engine and the tables of one episode."""
        self._seed = seed
        self._setup = setup = self.prepared.for_episode(seed)
        self._ticks = Ticks(setup, None, observed_range=self.layout.reach)
        with quiet_mujoco():
            self._engine = Engine(setup, self._ticks, self.data)
        self.data = self._engine.data
        self._tables = stepping.StepTables(
            drive=self._engine.drive(self._batch),
            searches=self._searches,
            closest=self._closest,
            allows_contacts=self.scenario.simulation.contacts,
            wait=dwell_condition(setup),
            tolerance=float(self.scenario.goal_tolerance),
            last_tick=max(math.ceil(self.scenario.duration * self.rate - 1e-9), 1),
            step_budget=float(self._engine.step_budget),
            known_surfaces=setup.known_surfaces(),
            state=initial_plant_state(setup),
            action=self._buffers.action,
            status=self._buffers.status,
            observation=self.layout.views(self._flat_observation),
        )
        self.compiled_step = BoundCall(stepping.run_step, self._tables)

    def _begin(self, seed: int) -> None:
        """Start an episode, and take its first measurement."""
        self._build(seed)
        unmeasured = dict.fromkeys(("min_clearance", "dwell_since", "dwell_end"), math.inf)
        self._buffers.status[:] = table(stepping.EPISODE_STATUS, 1, stage=stepping.STARTING, **unmeasured)
        with quiet_mujoco():
            self.finish_step()

    def observation(self) -> dict[str, Array]:
        """Return a copy of the latest observation."""
        return self.layout.unpack(self._flat_observation)

    def last_result(self) -> StepResult:
        """Return the result of the last step."""
        reward, cost, clearance, min_clearance, goal_error, is_success, terminated, truncated, has_failed, *_ = (
            self._status.item()
        )
        info = {
            "cost": cost,
            "clearance": clearance,
            "min_clearance": min_clearance,
            "goal_error": goal_error,
            "is_success": is_success,
            "failure": self._engine.failure if has_failed else "",
        }
        if self.scenario.guard:
            info |= {name: self._status[name].item() for name in stepping.GUARD_INFO}
        return StepResult(reward, terminated, truncated, info)

    def take_seed(self, seed: int | None) -> int:
        """Return the seed for a new episode: the given one, or else one derived from the previous seed."""
        seed = self.next_seed if seed is None else checked_seed(seed)
        self.next_seed = int(np.random.default_rng([seed, 1]).integers(SEED_LIMIT))
        return seed

    def reset(self, seed: int, prepared: PreparedScenario | None = None) -> None:
        """Start a new episode, with the noise that `mjnav.run` has with this `hardware.seed`."""
        if prepared and prepared is not self.prepared:
            self._load_scenario(prepared)
        self._begin(seed)

    def step(self, action: ArrayLike) -> None:
        """Apply a force (N) or a `Twist` until the next tick."""
        if self._status["stage"] == stepping.FINISHED:
            raise InputError("the episode is over: call reset")
        try:
            self._action.write(0, action)
        except UserCodeError as error:
            raise InputError(f"action: at {self._tables.observation.time[0]:g} s {error}") from None
        with quiet_mujoco():
            self.compiled_step.call()
            self.finish_step()

    def finish_step(self) -> None:
        """Run the Python sensors and planner until the step is complete. Call this inside `quiet_mujoco`."""
        while self._status["stage"] not in _BETWEEN_STEPS:
            if self._status["stage"] == stepping.INTEGRATING:
                self._ticks.run_python_part()
                self._observe_scan()
            self.compiled_step.call()

    def _observe_scan(self) -> None:
        """Copy the lidar scan into the observation, if the robot has a lidar."""
        scans = self._setup.sensors.readings.get(Lidar.key)
        if scans is not None:  # Learning libraries take only finite numbers, so an invalid beam reads 0.
            ranges = np.fmax(scans[0], 0.0)
            np.minimum(ranges, self.scenario.mapping_range, out=self._tables.observation.scan)

    def continue_from_data(self) -> None:
        """Continue from the positions and velocities that the user has written into `data`, with no reward."""
        status = self._status
        if status["stage"] == stepping.FINISHED:
            return
        if status["tick"] == 0:  # Forget what was sensed at the scene's start, where the robot never was.
            self._setup.detector.sensed_at[:, : len(self.scenario.fixed_obstacles)] = math.inf
            self._ticks.clock["leg"] = 0
            status["min_clearance"] = math.inf
            status["has_cost"] = False
        self._ticks.measure_again()
        status["stage"] = stepping.STARTING
        status["is_rewarded"] = False
        with quiet_mujoco():
            mujoco.mj_forward(self.data.model, self.data)
            self._tables.state[:] = self._engine.read_state()
            self.finish_step()

    def __getstate__(self) -> dict[str, Any]:
        """Save the changing state. The engine and the tables hold memory addresses, so a copy builds its own."""
        return {
            "prepared": self.prepared,
            "layout": self.layout,
            "model": editable_values(self.data.model) if self._whole_scene else None,  # dm_control lets a user edit it
            "seeds": (self._seed, self.next_seed),
            "buffers": self._buffers,
            "state": self._tables.state,
            "engine": self._engine.snapshot(),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._allocate(saved["layout"], saved["model"] is not None, None)
        self._load_scenario(saved["prepared"])
        seed, self.next_seed = saved["seeds"]
        self._build(seed)
        for own, array in zip((*self._buffers, self._tables.state), (*saved["buffers"], saved["state"]), strict=True):
            own[:] = array
        if self._whole_scene:
            set_editable_values(self.data.model, saved["model"])
        with quiet_mujoco():
            self._engine.restore(saved["engine"])


def checked_seed(seed: object) -> int:
    """Return the seed as an `int`, or raise an `InputError`."""
    if not isinstance(seed, Integral) or not 0 <= int(seed) < SEED_LIMIT:
        raise InputError(f"seed: give a whole number from 0 to 2**63 - 1, not {seed!r:.80}")
    return int(seed)
