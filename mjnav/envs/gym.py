"""The Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from mjnav.envs.camera import Camera
from mjnav.envs.episode import Episode, Scene, setup_of
from mjnav.envs.observations import REACH, SURFACES, Observer, action_bound
from mjnav.envs.scene import CAMERAS
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import DEFAULT_RATE

Observation = dict[str, Array]
_UNBOUNDED = float(np.finfo(np.float32).max)
_WIDEST = 4096


class NavigateEnv(gymnasium.Env[Any, Array]):
    """One step is one tick, and the action is the force in newtons."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": DEFAULT_RATE}  # noqa: RUF012 (Gymnasium's own attribute)

    def __init__(
        self,
        scene: Scene = "spheres2d",
        *,
        overrides: Mapping[str, Any] | None = None,
        surfaces: int = SURFACES,
        reach: float = REACH,
        render_mode: str | None = None,
        camera: str = CAMERAS[0],
        width: int = 640,
        height: int = 480,
    ) -> None:
        _check_rendering(render_mode, camera, width, height)
        self._observe, self._setup = Observer(surfaces, reach), setup_of(scene, overrides)
        self._episode, self.scenario = Episode(self._setup), self._setup.scenario
        self.render_mode, self._view = render_mode, (camera, width, height)
        self._camera: Camera | None = None
        self.metadata = self.metadata | {"render_fps": self._episode.rate}
        bound, first = action_bound(self.scenario), self._observe(self._episode.measurement)
        self.action_space = spaces.Box(-bound, bound, (self.scenario.dimension,), np.float64)
        self.observation_space = spaces.Dict(
            {key: spaces.Box(-_UNBOUNDED, _UNBOUNDED, value.shape, np.float64) for key, value in first.items()}
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if options:
            raise InputError("options: reset takes none: make another environment, with overrides")
        self._episode.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return self._observe(self._episode.measurement), self._episode.info._asdict()

    def step(self, action: Array) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        episode.step(action)
        observation = self._observe(episode.measurement)
        return observation, episode.reward, episode.terminated, episode.truncated, episode.info._asdict()

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn('There is nothing to render: make the environment with render_mode="rgb_array".')
            return None
        self._camera = self._camera or Camera(self._setup, *self._view)
        return self._camera.picture(self._episode.data.qpos)

    def close(self) -> None:
        if self._camera:
            self._camera.canvas.close()
        self._camera = None


def _check_rendering(mode: str | None, camera: str, width: int, height: int) -> None:
    if mode not in (None, "rgb_array"):
        raise InputError(f'render_mode: choose "rgb_array" or None, not {mode!r:.80}')
    if camera not in CAMERAS:
        raise InputError(f"camera: choose {' or '.join(CAMERAS)}, not {camera!r:.80}")
    if not all(isinstance(side, int) and 1 <= side <= _WIDEST for side in (width, height)):
        raise InputError(f"width, height: give 1 to {_WIDEST} pixels each, not {width!r:.40} and {height!r:.40}")
