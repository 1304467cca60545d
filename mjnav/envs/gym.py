"""The Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from mjnav.envs.camera import Camera
from mjnav.envs.episode import SEEDS, Episode
from mjnav.envs.observations import REACH, SURFACES, Actions, Observer
from mjnav.envs.prepared import Scene, prepare_scene
from mjnav.envs.scene import CAMERAS
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import DEFAULT_RATE

Observation = dict[str, Array]
_UNBOUNDED = float(np.finfo(np.float32).max)
_WIDEST = 4096


class NavigateEnv(gymnasium.Env[Any, Array]):
    """One step is one tick, and the action is the force in newtons. It can be deep-copied and pickled.

    Args:
        scene: A single-robot `Scenario`, the path of a scene, or a bundled scene's name.
        overrides: Keys to change, as for `mjnav.load`.
        surfaces: How many of the nearest surfaces are observed.
        reach: How far away, in metres, a surface is still observed.
        render_mode: "rgb_array", or None for no pictures.
        camera: "follow" or "overview".
        width: Of a picture, in pixels.
        height: Of a picture, in pixels.
        action: "force", or for a wheeled robot "twist": its speed and its turn rate.
    """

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
        action: str = "force",
    ) -> None:
        _check_rendering(render_mode, camera, width, height)
        self._prepared = prepare_scene(scene, overrides)
        self._observe = Observer(surfaces, reach, self._prepared.setup.scenario)
        self._actions = Actions(self._prepared.setup.scenario, action)
        self._episode = Episode(self._prepared)
        self._is_seeded = self._prepared.seed is not None
        self._camera_options = (camera, width, height)
        self._camera: Camera | None = None
        self.scenario = self._episode.scenario
        self.render_mode = render_mode
        self.metadata = self.metadata | {"render_fps": self._episode.rate}
        self.action_space = spaces.Box(-self._actions.bounds, self._actions.bounds, dtype=np.float64)
        example = self._observe(self._episode.measurement)
        self.observation_space = spaces.Dict(
            {key: spaces.Box(-_UNBOUNDED, _UNBOUNDED, value.shape, np.float64) for key, value in example.items()}
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if options:
            raise InputError("options: reset takes none: make another environment, with overrides")
        if seed is None and not self._is_seeded:  # so that the members of a vector environment differ
            self._episode.next_seed = int(self.np_random.integers(SEEDS))
        self._episode.reset(seed)
        self._is_seeded = True
        super().reset(seed=None if seed is None else int(seed))
        return self._observe(self._episode.measurement), self._episode.info._asdict()

    def step(self, action: Array) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episode = self._episode
        episode.step(self._actions.command(action))
        observation = self._observe(episode.measurement)
        return observation, episode.reward, episode.terminated, episode.truncated, episode.info._asdict()

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn('There is nothing to render: make the environment with render_mode="rgb_array".')
            return None
        self._camera = self._camera or Camera(self._prepared.setup, *self._camera_options)
        return self._camera.picture(self._episode.data.qpos, self._episode.data.time)

    def close(self) -> None:
        if self._camera:
            self._camera.close()
        self._camera = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy opens a camera of its own when it first renders."""
        return vars(self) | {"_camera": None}


def _check_rendering(mode: str | None, camera: str, width: int, height: int) -> None:
    if mode not in (None, "rgb_array"):
        raise InputError(f'render_mode: choose "rgb_array" or None, not {mode!r:.80}')
    if camera not in CAMERAS:
        raise InputError(f"camera: choose {' or '.join(CAMERAS)}, not {camera!r:.80}")
    if not all(isinstance(side, int) and 1 <= side <= _WIDEST for side in (width, height)):
        raise InputError(f"width, height: give 1 to {_WIDEST} pixels each, not {width!r:.40} and {height!r:.40}")
