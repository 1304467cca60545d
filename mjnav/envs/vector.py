"""Many copies of the Gymnasium environment, stepped together in compiled code."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mjnav.bodies.body import TWIST
from mjnav.envs import stride
from mjnav.envs.episode import SEEDS, Episode, Slots, checked_seed
from mjnav.envs.gym import NavigateEnv, Observation
from mjnav.envs.observations import are_numbers
from mjnav.envs.prepared import Scene
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.quiet import quiet_mujoco

_MOST_COPIES = 10_000
_INFO = ("cost", "clearance", "min_clearance", "goal_error", "is_success")


class NavigateVectorEnv(VectorEnv[Any, Array, Array]):
    """It answers as a `SyncVectorEnv` of `NavigateEnv` does. A copy whose episode is over is reset by the next step.

    Args:
        num_envs: How many copies there are.
        scene: As for `NavigateEnv`.
        options: The other arguments of `NavigateEnv`. It draws no pictures.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012 (Gymnasium's own)

    def __init__(self, num_envs: int = 1, scene: Scene = "spheres2d", **options: Any) -> None:
        if not isinstance(num_envs, int | np.integer) or not 1 <= num_envs <= _MOST_COPIES:
            raise InputError(f"num_envs: give a whole number from 1 to {_MOST_COPIES:,}, not {num_envs!r:.60}")
        if options.get("render_mode"):
            raise InputError("render_mode: the vector environment draws nothing: watch a policy in a single one")
        single = NavigateEnv(scene, **options)
        self.num_envs = int(num_envs)
        self.single_action_space = single.action_space
        self.single_observation_space = single.observation_space
        self.action_space = batch_space(single.action_space, self.num_envs)
        self.observation_space = batch_space(single.observation_space, self.num_envs)
        self._tasks = single.tasks
        self._actions = single.actions
        self._slots = Slots.for_episodes(self.num_envs, self._tasks.layout)
        self._slots.action[:, 2] = TWIST if self._actions.name == "twist" else 0.0
        self._strides = np.zeros((self.num_envs, 2), np.intp)
        self._episodes = [self._episode(index) for index in range(self.num_envs)]
        self._is_begun = False

    def _episode(self, index: int) -> Episode:
        first = self._tasks.first
        seed = int(self.np_random.integers(SEEDS)) if first.seed is None else first.seed
        return Episode(first, self._tasks.layout, seed, slots=self._slots.row(index))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode in every copy.

        Args:
            seed: Copy i gets `seed + i`, or the i-th of a list.
            options: Those of `NavigateEnv.reset`, and perhaps a `reset_mask` of the copies to reset.
        """
        seeds: list[Any] = [None] * self.num_envs
        if seed is not None:
            seeds = list(seed) if isinstance(seed, Sequence) else [checked_seed(seed) + i for i in range(self.num_envs)]
        options = dict(options or {})
        mask = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)), bool)
        if len(seeds) != self.num_envs or mask.shape != (self.num_envs,) or not (self._is_begun or mask.all()):
            raise InputError(f"seed, reset_mask: give {self.num_envs} of each, and reset all copies the first time")
        for index in np.flatnonzero(mask).tolist():
            self._reset(index, seeds[index], options)
        self._is_begun = True
        return self._tasks.layout.unpacked(self._slots.observation), self._infos()

    def _reset(self, index: int, seed: int | None, options: Mapping[str, Any]) -> None:
        episode = self._episodes[index]
        seed = episode.take_seed(seed)
        episode.reset(seed, self._tasks.for_episode(seed, options))
        self._strides[index] = episode.take.closure.function, episode.take.closure.tables.ctypes.data

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Advance every copy by one tick.

        Args:
            actions: A row for each copy.
        """
        shape = (self.num_envs, len(self._actions.scale))
        if not self._is_begun:
            raise InputError("call reset before the first step")
        if not are_numbers(actions, shape):
            raise InputError(f"actions: give finite numbers of shape {shape}, not {actions!r:.80}")
        progress = self._slots.progress
        were_over = np.flatnonzero(progress["stage"] == stride.OVER).tolist()
        self._slots.action[:, : shape[1]] = self._actions.in_units(actions)
        with quiet_mujoco():
            stride.take_all(self._strides, progress)
            is_under_way = (progress["stage"] != stride.READY) & (progress["stage"] != stride.OVER)
            for index in np.flatnonzero(is_under_way).tolist():
                self._episodes[index].finish_step()
        for index in were_over:
            self._reset(index, None, {})
        reward, terminated, truncated = (progress[name].copy() for name in ("reward", "terminated", "truncated"))
        return self._tasks.layout.unpacked(self._slots.observation), reward, terminated, truncated, self._infos()

    def _infos(self) -> dict[str, Any]:
        progress = self._slots.progress
        infos = {name: progress[name].copy() for name in _INFO} | {"failure": np.full(self.num_envs, "", object)}
        for index in np.flatnonzero(progress["has_failed"]):
            infos["failure"][index] = self._episodes[index].outcome().info["failure"]
        return infos | {f"_{name}": np.ones(self.num_envs, bool) for name in infos}

    def __reduce__(self) -> Any:
        raise TypeError("a NavigateVectorEnv holds addresses, so it cannot be copied: copy a NavigateEnv")
