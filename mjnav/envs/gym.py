"""The Gymnasium environment."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from mjnav.envs.camera import SceneCamera
from mjnav.envs.episode import SEED_LIMIT, Episode
from mjnav.envs.observations import DEFAULT_REACH, DEFAULT_SURFACES, ActionConverter
from mjnav.envs.prepared import Scene
from mjnav.envs.scene import CAMERAS
from mjnav.envs.tasks import TaskSampler, Worlds
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.scenario.model import DEFAULT_RATE

Observation = dict[str, Array]
_UNBOUNDED = float(np.finfo(np.float32).max)
_MAX_PIXELS = 4096


class NavigateEnv(gymnasium.Env[Any, Array]):
    """One step is one tick, and the action is the force in newtons. It can be deep-copied and pickled.

    Args:
        scene: A single-robot `Scenario`, the path of a scene, or a bundled scene's name.
        overrides: Keys to change, as for `mjnav.load`.
        surfaces: How many of the nearest surfaces are observed.
        reach: How far away, in metres, a surface is still observed.
        render_mode: "rgb_array", or None for no pictures.
        camera: "follow" or "overview".
        width: The width of a rendered image (pixels).
        height: The height of a rendered image (pixels).
        action: "force", or for a wheeled robot "twist": its speed and its turn rate.
        scaled_actions: Whether an action is clipped to [-1, 1], and then scaled to the robot's limits.
        random_starts: Whether each episode draws its start from the free space.
        random_goals: Whether each episode draws its goal from the free space.
        masses: The range (kg) from which each episode draws the robot's true mass.
        worlds: In place of `scene`: scenes of which each episode draws one, or a function from a seed to a scene.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": DEFAULT_RATE}  # noqa: RUF012 (Gymnasium's own attribute)

    def __init__(
        self,
        scene: Scene = "spheres2d",
        *,
        overrides: Mapping[str, Any] | None = None,
        surfaces: int = DEFAULT_SURFACES,
        reach: float = DEFAULT_REACH,
        render_mode: str | None = None,
        camera: str = CAMERAS[0],
        width: int = 640,
        height: int = 480,
        action: str = "force",
        scaled_actions: bool = False,
        random_starts: bool = False,
        random_goals: bool = False,
        masses: tuple[float, float] | None = None,
        worlds: Worlds | None = None,
    ) -> None:
        _check_rendering(render_mode, camera, width, height)
        self.tasks = TaskSampler(
            scene,
            overrides,
            surfaces=surfaces,
            reach=reach,
            worlds=worlds,
            random_starts=random_starts,
            random_goals=random_goals,
            masses=masses,
        )
        self.actions = ActionConverter(self.tasks.first.setup.scenario, action, is_scaled=scaled_actions)
        self._episode = Episode(self.tasks.first, self.tasks.layout)
        self._is_seeded = self.tasks.first.seed is not None
        self._camera_options = (camera, width, height)
        self._camera: SceneCamera | None = None
        self.scenario = self._episode.scenario
        """The scenario of the current episode."""
        self.render_mode = render_mode
        self.metadata = self.metadata | {"render_fps": self._episode.rate}
        precision: Any = np.float32 if scaled_actions else np.float64
        bounds = self.actions.bounds.astype(precision)
        self.action_space = spaces.Box(-bounds, bounds, dtype=precision)
        shapes = self.tasks.layout.shapes
        self.observation_space = spaces.Dict(
            {key: spaces.Box(-_UNBOUNDED, _UNBOUNDED, shape, np.float64) for key, shape in shapes.items()}
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: Seeds the noise and the random task. By default it is derived from the previous seed.
            options: Any of `start`, `goal`, `mass`, and `world` as an index of `worlds`, for this episode alone.
        """
        episode = self._episode
        if seed is None and not self._is_seeded:  # so that the members of a vector environment differ
            episode.next_seed = int(self.np_random.integers(SEED_LIMIT))
        own_seed = episode.take_seed(seed)
        prepared = self.tasks.for_episode(own_seed, options)
        if prepared is not episode.prepared:
            self.close()
        episode.reset(own_seed, prepared)
        self.scenario = episode.scenario
        self._is_seeded = True
        super().reset(seed=None if seed is None else int(seed))
        return episode.observation(), episode.last_result().info

    def step(self, action: Array) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Advance by one tick.

        Args:
            action: The command to hold during the tick, as `action_space` describes it.
        """
        episode = self._episode
        episode.step(self.actions.command(action))
        return episode.observation(), *episode.last_result()

    def render(self) -> Any:
        """Return an RGB image of the current state, of shape (height, width, 3)."""
        if self.render_mode is None:
            gymnasium.logger.warn('There is nothing to render: make the environment with render_mode="rgb_array".')
            return None
        self._camera = self._camera or SceneCamera(self._episode.prepared.setup, *self._camera_options)
        return self._camera.picture(self._episode.data.qpos, self._episode.data.time)

    def close(self) -> None:
        if self._camera:
            self._camera.close()
        self._camera = None

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the camera. A copy opens its own when it first renders."""
        return vars(self) | {"_camera": None}


def _check_rendering(mode: str | None, camera: str, width: int, height: int) -> None:
    if mode not in (None, "rgb_array"):
        raise InputError(f'render_mode: choose "rgb_array" or None, not {mode!r:.80}')
    if camera not in CAMERAS:
        raise InputError(f"camera: choose {' or '.join(CAMERAS)}, not {camera!r:.80}")
    if not all(isinstance(side, int) and 1 <= side <= _MAX_PIXELS for side in (width, height)):
        raise InputError(f"width, height: give 1 to {_MAX_PIXELS} pixels each, not {width!r:.40} and {height!r:.40}")
