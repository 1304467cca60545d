"""The dm_control environment."""

import copy
from collections import OrderedDict
from collections.abc import Mapping
from contextlib import nullcontext
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from dm_control.mujoco import engine, wrapper
from dm_control.rl import control
from dm_env import specs
from numpy.typing import ArrayLike

from mjnav.envs.camera import Canvas
from mjnav.envs.episode import Episode
from mjnav.envs.observations import REACH, SURFACES, Actions, Layout
from mjnav.envs.prepared import Scene, prepare_scene
from mjnav.errors import InputError
from mjnav.jit import Array


def environment(
    scene: Scene,
    *,
    overrides: Mapping[str, Any] | None = None,
    surfaces: int = SURFACES,
    reach: float = REACH,
    seed: int | None = None,
    flat_observation: bool = False,
    action: str = "force",
    scaled_actions: bool = False,
) -> control.Environment:
    prepared = prepare_scene(scene, overrides)
    episode = Episode(prepared, Layout(surfaces, reach, prepared.setup.scenario), seed, whole_scene=True)
    task = Navigate(episode, Actions(episode.scenario, action, is_scaled=scaled_actions))
    return control.Environment(Physics(episode), task, flat_observation=flat_observation)


class Physics(engine.Physics):
    """Its model and data are the ones simulated. A step is one tick, made of as many of MuJoCo's as it needs."""

    def __init__(self, episode: Episode) -> None:
        self.episode = episode
        self._canvas: Canvas | None = None
        self._force: ArrayLike = np.zeros(episode.scenario.dimension)
        self._is_built = False
        super().__init__(wrapper.MjData(episode.data))
        self._is_built = True
        self._known_geometry = self._geometry()
        self._note_state()

    def reset(self, keyframe_id: int | None = None) -> None:
        self.episode.reset(self.episode.take_seed(None))
        self._note_state()

    def after_reset(self) -> None:
        """dm_control would turn the actuators off for this, but the next step starts from its result."""
        if self._is_built:  # its constructor calls this too, which would disturb the last bits of a copy
            self.follow_edits()
            self.forward()

    def set_control(self, control: ArrayLike) -> None:
        self._force = control

    def step(self, nstep: int = 1) -> None:
        if self._geometry() != self._known_geometry:
            raise InputError("the collision search cannot follow a change to the model's geoms: change the scene")
        self.follow_edits()
        for _ in range(nstep):
            self.episode.step(self._force)
            self._note_state()

    def follow_edits(self) -> None:
        """Let the episode go on from any `qpos` and `qvel` that the user has written."""
        data = self.episode.data
        if data.time != self._known_time:
            raise InputError("the ticks cannot follow a change to data.time: to come back to a moment, copy it")
        if self._motion() != self._known_motion:
            if not (np.isfinite(data.qpos).all() and np.isfinite(data.qvel).all()):
                raise InputError(f"qpos, qvel: give finite numbers, not {data.qpos} and {data.qvel}")
            self.episode.follow_data()
            self._note_state()

    def _note_state(self) -> None:
        self._known_time = self.episode.data.time
        self._known_motion = self._motion()

    def _motion(self) -> bytes:
        return b"".join([self.episode.data.qpos, self.episode.data.qvel])

    def _geometry(self) -> tuple[bytes, ...]:
        model = self.model.ptr
        return model.geom_pos.tobytes(), model.geom_quat.tobytes(), model.geom_size.tobytes()

    def timestep(self) -> float:
        return 1 / self.episode.rate

    @property
    def contexts(self) -> engine.Contexts:
        """dm_control's own need a display or MUJOCO_GL. This is as much of them as its cameras use."""
        canvas = self._canvas = self._canvas or Canvas(self.model.ptr)
        gl = SimpleNamespace(make_current=lambda: nullcontext(canvas), to_pixels=np.flipud)
        return engine.Contexts(gl=gl, mujoco=SimpleNamespace(ptr=canvas.context))

    def free(self) -> None:
        if self._canvas:
            self._canvas.close()
        super().free()

    def copy(self, share_model: bool = False) -> Self:
        """The model is never shared, because error control writes its timestep."""
        return copy.deepcopy(self)

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        kept = ("_force", "_known_geometry", "_known_time", "_known_motion")
        return type(self), (self.episode,), {name: getattr(self, name) for name in kept}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        for name, value in kept.items():
            setattr(self, name, value)


class Navigate(control.Task):
    """A `TimeStep` has no `info`, so the cost is the observation's last entry, and the rest is here."""

    def __init__(self, episode: Episode, actions: Actions) -> None:
        self.scenario = episode.scenario
        self.random = np.random.RandomState(np.random.MT19937(episode.next_seed))
        """As in dm_control's own tasks. Its wrappers draw from this, and the hardware's noise does not."""
        self._episode = episode
        self._actions = actions

    @property
    def info(self) -> dict[str, Any]:
        return self._episode.outcome().info

    def initialize_episode(self, physics: Physics) -> None:
        """The scene sets the start."""

    def action_spec(self, physics: Physics) -> specs.BoundedArray:
        # With a bound for each axis, the action_noise wrapper draws a number for each.
        bounds = self._actions.bounds
        return specs.BoundedArray(bounds.shape, np.float64, -bounds, bounds, name=self._actions.name)

    def before_step(self, action: ArrayLike, physics: Physics) -> None:
        physics.set_control(self._actions.command(action))

    def get_observation(self, physics: Physics) -> OrderedDict[str, Array]:
        physics.follow_edits()
        episode = physics.episode
        return OrderedDict(episode.observation(), cost=np.array([episode.outcome().info["cost"]]))

    def get_reward(self, physics: Physics) -> float:
        return physics.episode.outcome().reward

    def get_termination(self, physics: Physics) -> float | None:
        """The last step's discount. The time limit is here too, or it would hide a collision on that step."""
        outcome = physics.episode.outcome()
        if outcome.terminated:
            return 0.0
        return 1.0 if outcome.truncated else None
