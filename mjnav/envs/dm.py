"""The dm_control environment."""

from collections import OrderedDict
from collections.abc import Mapping
from contextlib import nullcontext
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
from dm_control.mujoco import engine, wrapper
from dm_control.rl import control
from dm_env import specs
from numpy.typing import ArrayLike

from mjnav.envs.episode import Episode, Scene, setup_of
from mjnav.envs.observations import REACH, SURFACES, Observer, action_bound
from mjnav.envs.scene import Canvas, scene_model
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.setup import Setup


def environment(
    scene: Scene,
    *,
    overrides: Mapping[str, Any] | None = None,
    surfaces: int = SURFACES,
    reach: float = REACH,
    seed: int | None = None,
    flat_observation: bool = False,
) -> control.Environment:
    observe, physics = Observer(surfaces, reach), Physics(setup_of(scene, overrides), seed)
    return control.Environment(physics, Navigate(physics.episode, observe), flat_observation=flat_observation)


class Physics(engine.Physics):
    """Its model and data are the ones simulated. A step is one tick, made of as many of MuJoCo's as it needs."""

    def __init__(self, setup: Setup, seed: int | None) -> None:
        data = wrapper.MjData(wrapper.MjModel(scene_model(setup)))
        self.episode = Episode(setup, data.ptr, seed)
        self._canvas: Canvas | None = None
        self._force: ArrayLike = np.zeros(setup.scenario.dimension)
        super().__init__(data)
        self._geometry = self._current_geometry()

    def reset(self, keyframe_id: int | None = None) -> None:
        self.episode.reset()

    def after_reset(self) -> None:
        """dm_control would turn the actuators off for this, but the next step starts from its result."""
        self.forward()

    def set_control(self, control: ArrayLike) -> None:
        self._force = control

    def step(self, nstep: int = 1) -> None:
        if self._current_geometry() != self._geometry:
            raise InputError("the collision search cannot follow a change to the model's geoms: change the scene")
        for _ in range(nstep):
            self.episode.step(self._force)

    def _current_geometry(self) -> tuple[bytes, ...]:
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

    def copy(self, share_model: bool = False) -> NoReturn:
        raise InputError("an episode's ticks and noise cannot be copied: make another environment")

    def __getstate__(self) -> NoReturn:
        self.copy()


class Navigate(control.Task):
    """A `TimeStep` has no `info`, so the cost is the observation's last entry, and the rest is here."""

    def __init__(self, episode: Episode, observe: Observer) -> None:
        self._episode, self._observe, self.scenario = episode, observe, episode.scenario

    @property
    def info(self) -> dict[str, Any]:
        return self._episode.info._asdict()

    def initialize_episode(self, physics: Physics) -> None:
        """The scene sets the start."""

    def action_spec(self, physics: Physics) -> specs.BoundedArray:
        bound = action_bound(self.scenario)
        return specs.BoundedArray((self.scenario.dimension,), np.float64, -bound, bound, name="force")

    def before_step(self, action: ArrayLike, physics: Physics) -> None:
        physics.set_control(action)

    def get_observation(self, physics: Physics) -> OrderedDict[str, Array]:
        return OrderedDict(self._observe(self._episode.measurement), cost=np.array([self._episode.info.cost]))

    def get_reward(self, physics: Physics) -> float:
        return self._episode.reward

    def get_termination(self, physics: Physics) -> float | None:
        """The last step's discount. The time limit is here too, or it would hide a collision on that step."""
        return 0.0 if self._episode.terminated else 1.0 if self._episode.truncated else None
