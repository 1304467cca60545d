"""A run that stops at every tick for its force. Every environment is this, on the ticks of `mjnav.run`."""

import math
from numbers import Integral
from typing import Any, NamedTuple

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from mjnav.envs import stride
from mjnav.envs.observations import Layout
from mjnav.envs.prepared import Prepared
from mjnav.envs.scene import scene_model, set_values, values_of
from mjnav.errors import InputError
from mjnav.jit import Array, Table, table
from mjnav.jit.closures import BoundCall, closure, closure_array
from mjnav.law.control import COMMAND
from mjnav.plants.commands import CommandWriter
from mjnav.plants.engine.plant import Engine
from mjnav.plants.engine.vetting import register_plugins
from mjnav.plants.ticks import Ticks
from mjnav.rollout.closest import CLOSEST
from mjnav.rollout.dwell import wait_of
from mjnav.rollout.gauges import gauge_of
from mjnav.rollout.segments import ControllerError, empty_segments, initial_plant_state
from mjnav.scenario.model import DEFAULT_RATE
from mjnav.sensing.lidar import Lidar
from mjnav.support.quiet import quiet_mujoco

SEEDS = 2**63
"""Every seed is below this."""
_AT_REST = (stride.READY, stride.OVER)


class Slots(NamedTuple):
    """The memory through which an episode is stepped. A vector environment gives each of its own a row of these."""

    action: Table
    progress: Table
    observation: Array

    @classmethod
    def for_episodes(cls, count: int, layout: Layout) -> "Slots":
        return cls(table(COMMAND, count), table(stride.PROGRESS, count), np.zeros((count, layout.size)))

    def row(self, index: int) -> "Slots":
        return Slots(*(array[index : index + 1] for array in self))


class Outcome(NamedTuple):
    reward: float
    terminated: bool
    truncated: bool
    info: dict[str, Any]
    """The truth about the step, whatever the robot measured."""


class Episode:
    """One episode after another. It can be deep-copied and pickled.

    With `whole_scene`, MuJoCo steps a model that has the obstacles and the cameras too, and not only the robot.
    """

    def __init__(
        self,
        prepared: Prepared,
        layout: Layout,
        seed: int | None = None,
        *,
        whole_scene: bool = False,
        slots: Slots | None = None,
    ) -> None:
        self._allocate(layout, whole_scene, slots)
        self._take_up(prepared)
        self.next_seed = self.scenario.hardware.seed if seed is None else checked_seed(seed)
        """That of the next episode, unless `reset` is given one."""
        self._begin(self.next_seed)

    def _allocate(self, layout: Layout, whole_scene: bool, slots: Slots | None) -> None:
        register_plugins()
        self.layout = layout
        self._whole_scene = whole_scene
        self._slots = slots or Slots.for_episodes(1, layout)
        self._progress = self._slots.progress[0]
        self._flat = self._slots.observation[0]

    def _take_up(self, prepared: Prepared) -> None:
        """Make what all episodes of one scenario share."""
        self.prepared = prepared
        self.scenario = prepared.setup.scenario
        self.rate = self.scenario.hardware.rate or DEFAULT_RATE
        self.data: mujoco.MjData = mujoco.MjData(scene_model(prepared.setup)) if self._whole_scene else None
        self._action = CommandWriter(prepared.setup, self._slots.action)
        self._batch = empty_segments(prepared.setup, size=1)
        self._closest = table(CLOSEST, 1)
        jobs = gauge_of(prepared.setup).jobs(self._batch, not self.scenario.simulation.contacts, self._closest)
        self._searches = closure_array([closure(*job) for job in jobs])

    def _build(self, seed: int) -> None:
        """Make what serves one episode."""
        self._seed = seed
        self._setup = setup = self.prepared.for_episode(seed)
        self._ticks = Ticks(setup, None, observed_range=self.layout.reach)
        with quiet_mujoco():
            self._engine = Engine(setup, self._ticks, self.data)
        self.data = self._engine.data
        self._tables = stride.Stride(
            drive=self._engine.drive(self._batch),
            searches=self._searches,
            closest=self._closest,
            bounces=self.scenario.simulation.contacts,
            wait=wait_of(setup),
            tolerance=float(self.scenario.goal_tolerance),
            last_tick=max(math.ceil(self.scenario.duration * self.rate - 1e-9), 1),
            step_budget=float(self._engine.step_budget),
            senses=setup.known_surfaces(),
            state=initial_plant_state(setup),
            action=self._slots.action,
            progress=self._slots.progress,
            observation=self.layout.views(self._flat),
        )
        self.take = BoundCall(stride.take, self._tables)

    def _begin(self, seed: int) -> None:
        self._build(seed)
        unmeasured = dict.fromkeys(("min_clearance", "dwell_since", "dwell_end"), math.inf)
        self._slots.progress[:] = table(stride.PROGRESS, 1, stage=stride.SETTING_OFF, **unmeasured)
        with quiet_mujoco():
            self.finish_step()

    def observation(self) -> dict[str, Array]:
        return self.layout.unpacked(self._flat)

    def outcome(self) -> Outcome:
        """Of the last step."""
        reward, cost, clearance, least, goal_error, is_success, terminated, truncated, has_failed, *_ = (
            self._progress.item()
        )
        info = {
            "cost": cost,
            "clearance": clearance,
            "min_clearance": least,
            "goal_error": goal_error,
            "is_success": is_success,
            "failure": self._engine.failure if has_failed else "",
        }
        return Outcome(reward, terminated, truncated, info)

    def take_seed(self, seed: int | None) -> int:
        """That of a new episode. Without one it follows from the last."""
        seed = self.next_seed if seed is None else checked_seed(seed)
        self.next_seed = int(np.random.default_rng([seed, 1]).integers(SEEDS))
        return seed

    def reset(self, seed: int, prepared: Prepared | None = None) -> None:
        """The noise is that of `mjnav.run` with this `hardware.seed`."""
        if prepared and prepared is not self.prepared:
            self._take_up(prepared)
        self._begin(seed)

    def step(self, action: ArrayLike) -> None:
        """Answer the tick that is due with this force or `Twist`, and run to the next."""
        if self._progress["stage"] == stride.OVER:
            raise InputError("the episode is over: call reset")
        try:
            self._action.write(0, action)
        except ControllerError as error:
            raise InputError(f"action: at {self._tables.observation.time[0]:g} s {error}") from None
        with quiet_mujoco():
            self.take.call()
            self.finish_step()

    def finish_step(self) -> None:
        """Do whatever the compiled step has stopped for. MuJoCo must have been quieted."""
        while (stage := self._progress["stage"]) not in _AT_REST:
            if stage == stride.UNDER_WAY:
                self._ticks.run_python_part()
                self._observe_scan()
            self.take.call()

    def _observe_scan(self) -> None:
        scans = self._setup.sensors.readings.get(Lidar.key)
        if scans is not None:  # Learning libraries cannot take an infinity.
            np.minimum(scans[0], self.scenario.mapping_range, out=self._tables.observation.scan)

    def follow_data(self) -> None:
        """Go on from the positions and velocities that someone has written into `data`. The jump earns nothing."""
        progress = self._progress
        if progress["stage"] == stride.OVER:
            return
        if progress["tick"] == 0:  # the robot never was at the scene's start, so it has learnt nothing there
            self._setup.detector.sensed_at[:, : len(self.scenario.fixed_obstacles)] = math.inf
            self._ticks.clock["leg"] = 0
            progress["min_clearance"] = math.inf
            progress["has_cost"] = False
        self._ticks.measure_again()
        progress["stage"] = stride.SETTING_OFF
        progress["earns"] = False
        with quiet_mujoco():
            mujoco.mj_forward(self.data.model, self.data)
            self._tables.state[:] = self._engine.read_state()
            self.finish_step()

    def __getstate__(self) -> dict[str, Any]:
        """Only what changes. The engine and the tables hold addresses, so a copy builds its own."""
        return {
            "prepared": self.prepared,
            "layout": self.layout,
            "model": values_of(self.data.model) if self._whole_scene else None,  # dm_control lets a user edit it
            "seeds": (self._seed, self.next_seed),
            "slots": self._slots,
            "state": self._tables.state,
            "engine": self._engine.snapshot(),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self._allocate(saved["layout"], saved["model"] is not None, None)
        self._take_up(saved["prepared"])
        seed, self.next_seed = saved["seeds"]
        self._build(seed)
        for own, array in zip((*self._slots, self._tables.state), (*saved["slots"], saved["state"]), strict=True):
            own[:] = array
        if self._whole_scene:
            set_values(self.data.model, saved["model"])
        with quiet_mujoco():
            self._engine.restore(saved["engine"])


def checked_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < SEEDS:
        raise InputError(f"seed: give a whole number from 0 to 2**63 - 1, not {seed!r:.80}")
    return int(seed)
