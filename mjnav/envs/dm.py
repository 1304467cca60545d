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

from mjnav.envs.camera import OffscreenBuffer
from mjnav.envs.episode import Episode
from mjnav.envs.observations import DEFAULT_REACH, DEFAULT_SURFACES, ActionConverter, ObservationLayout
from mjnav.envs.prepared import Scene, prepare_scene
from mjnav.errors import InputError
from mjnav.jit import Array


def environment(
    scene: Scene,
    *,
    overrides: Mapping[str, Any] | None = None,
    surfaces: int = DEFAULT_SURFACES,
    reach: float = DEFAULT_REACH,
    seed: int | None = None,
    flat_observation: bool = False,
    action: str = "force",
    scaled_actions: bool = False,
) -> control.Environment:
    """Create the environment. `mjnav.envs.dm_control_env` describes the arguments."""
    prepared = prepare_scene(scene, overrides)
    episode = Episode(prepared, ObservationLayout(surfaces, reach, prepared.setup.scenario), seed, whole_scene=True)
    task = Navigate(episode, ActionConverter(episode.scenario, action, is_scaled=scaled_actions))
    return control.Environment(Physics(episode), task, flat_observation=flat_observation)


class Physics(engine.Physics):
    """dm_control's view of an episode's own model and data. One step is one tick, which may be many MuJoCo steps."""

    def __init__(self, episode: Episode) -> None:
        self.episode = episode
        self._buffer: OffscreenBuffer | None = None
        self._force: ArrayLike = np.zeros(episode.scenario.dimension)
        self._is_built = False
        super().__init__(wrapper.MjData(episode.data))
        self._is_built = True
        self._known_geometry = self._geometry()
        self._remember_state()

    def reset(self, keyframe_id: int | None = None) -> None:
        self.episode.reset(self.episode.take_seed(None))
        self._remember_state()

    def after_reset(self) -> None:
        """Run `forward` with the actuators on, unlike dm_control, because the next step starts from its result."""
        if self._is_built:  # dm_control's constructor calls this too, and that would make a copy inexact.
            self.apply_state_edits()
            self.forward()

    def set_control(self, control: ArrayLike) -> None:
        self._force = control

    def step(self, nstep: int = 1) -> None:
        if self._geometry() != self._known_geometry:
            raise InputError("the model's geoms were changed, which the collision check would miss: change the scene")
        self.apply_state_edits()
        for _ in range(nstep):
            self.episode.step(self._force)
            self._remember_state()

    def apply_state_edits(self) -> None:
        """Continue the episode from `qpos` and `qvel`, if the user has changed them."""
        data = self.episode.data
        if data.time != self._known_time:
            raise InputError("data.time cannot be changed: to return to a moment, keep a copy of the environment")
        if self._motion() != self._known_motion:
            if not (np.isfinite(data.qpos).all() and np.isfinite(data.qvel).all()):
                raise InputError(f"qpos, qvel: give finite numbers, not {data.qpos} and {data.qvel}")
            self.episode.continue_from_data()
            self._remember_state()

    def _remember_state(self) -> None:
        """Record the time and the state, so that a later edit by the user can be detected."""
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
        """A minimal substitute for dm_control's rendering contexts, which need a display or MUJOCO_GL."""
        buffer = self._buffer = self._buffer or OffscreenBuffer(self.model.ptr)
        gl = SimpleNamespace(make_current=lambda: nullcontext(buffer), to_pixels=np.flipud)
        return engine.Contexts(gl=gl, mujoco=SimpleNamespace(ptr=buffer.context))

    def free(self) -> None:
        if self._buffer:
            self._buffer.close()
        super().free()

    def copy(self, share_model: bool = False) -> Self:
        """Return an independent copy. The model is never shared, because error control changes its timestep."""
        return copy.deepcopy(self)

    __copy__ = copy

    def __reduce__(self) -> tuple[Any, ...]:
        kept = ("_force", "_known_geometry", "_known_time", "_known_motion")
        return type(self), (self.episode,), {name: getattr(self, name) for name in kept}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        for name, value in kept.items():
            setattr(self, name, value)


class Navigate(control.Task):
    """The navigation task. A `TimeStep` has no `info`, so that is an attribute here, and the cost is observed."""

    def __init__(self, episode: Episode, actions: ActionConverter) -> None:
        self.scenario = episode.scenario
        self.random = np.random.RandomState(np.random.MT19937(episode.next_seed))
        """The generator that dm_control's wrappers draw from. The hardware's noise has its own."""
        self._episode = episode
        self._actions = actions

    @property
    def info(self) -> dict[str, Any]:
        return self._episode.last_result().info

    def initialize_episode(self, physics: Physics) -> None:
        """Do nothing, since the scene sets the start."""

    def action_spec(self, physics: Physics) -> specs.BoundedArray:
        # With a bound for each axis, the action_noise wrapper draws a number for each.
        bounds = self._actions.bounds
        return specs.BoundedArray(bounds.shape, np.float64, -bounds, bounds, name=self._actions.name)

    def before_step(self, action: ArrayLike, physics: Physics) -> None:
        physics.set_control(self._actions.command(action))

    def get_observation(self, physics: Physics) -> OrderedDict[str, Array]:
        physics.apply_state_edits()
        episode = physics.episode
        return OrderedDict(episode.observation(), cost=np.array([episode.last_result().info["cost"]]))

    def get_reward(self, physics: Physics) -> float:
        return physics.episode.last_result().reward

    def get_termination(self, physics: Physics) -> float | None:
        """Return the final discount, or None while the episode continues.

        The time limit is applied here, because dm_control's own limit would hide a collision on the last step.
        """
        result = physics.episode.last_result()
        if result.terminated:
            return 0.0
        return 1.0 if result.truncated else None
