"""Many copies of the Gymnasium environment, stepped together in compiled code."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from mjnav.envs import stepping
from mjnav.envs.episode import SEED_LIMIT, Episode, StepBuffers, checked_seed
from mjnav.envs.gym import NavigateEnv, Observation
from mjnav.envs.observations import is_finite_array
from mjnav.envs.prepared import Scene
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.support.quiet import quiet_mujoco

_MAX_COPIES = 10_000
_NUMERIC_INFO = ("cost", "clearance", "min_clearance", "goal_error", "is_success")
_USE_SYNC = 'for separate environments, call gymnasium.make_vec with vectorization_mode="sync"'


class NavigateVectorEnv(VectorEnv[Any, Array, Array]):
    """Returns the same results as a `SyncVectorEnv` of `NavigateEnv`, from one compiled loop.

    Args:
        num_envs: The number of copies.
        scene: As for `NavigateEnv`.
        max_episode_steps: Truncate an episode after this many steps, as Gymnasium's `TimeLimit` does.
        autoreset_mode: When a finished copy is reset: on the next step, on the same step, or only by `reset`.
        options: The other arguments of `NavigateEnv`, except `render_mode`.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP, "render_modes": []}  # noqa: RUF012 (Gymnasium's attribute)

    def __init__(
        self,
        num_envs: int = 1,
        scene: Scene = "spheres2d",
        *,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        if not isinstance(num_envs, int | np.integer) or not 1 <= num_envs <= _MAX_COPIES:
            raise InputError(f"num_envs: give a whole number from 1 to {_MAX_COPIES:,}, not {num_envs!r:.60}")
        _check_options(options)
        self._max_episode_steps = _checked_step_limit(max_episode_steps)
        self.autoreset_mode = _checked_autoreset_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        single = NavigateEnv(scene, **options)
        self.num_envs = int(num_envs)
        self.single_action_space = single.action_space
        self.single_observation_space = single.observation_space
        self.action_space = batch_space(single.action_space, self.num_envs)
        self.observation_space = batch_space(single.observation_space, self.num_envs)
        self._tasks = single.tasks
        self._actions = single.actions
        self._buffers = StepBuffers.for_episodes(self.num_envs, self._tasks.layout)
        self._buffers.action["is_twist"] = self._actions.name == "twist"
        self._step_closures = np.zeros((self.num_envs, 2), np.intp)
        self._episodes = [self._new_episode(index) for index in range(self.num_envs)]
        self._numeric_info = (*_NUMERIC_INFO, *(stepping.GUARD_INFO if single.scenario.guard else ()))
        self._has_been_reset = False

    def _new_episode(self, index: int) -> Episode:
        """Create one copy, which works in its own row of the shared arrays."""
        first = self._tasks.first
        seed = int(self.np_random.integers(SEED_LIMIT)) if first.seed is None else first.seed
        return Episode(first, self._tasks.layout, seed, buffers=self._buffers.row(index))

    def reset(
        self, *, seed: int | Sequence[int | None] | Array | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start a new episode in every copy.

        Args:
            seed: Copy i gets `seed + i`, or element i of a list or array.
            options: Those of `NavigateEnv.reset`, and optionally `reset_mask`: one boolean for each copy, which is
                true if that copy is to be reset.
        """
        seeds = self._checked_seeds(seed)
        options = dict(options or {})
        mask = self._checked_mask(options.pop("reset_mask", self._all_copies()))
        for index in np.flatnonzero(mask).tolist():
            self._reset(index, seeds[index], options)
        self._has_been_reset = True
        return self._observations(), self._infos(mask)

    def _checked_seeds(self, seed: Any) -> list[int | None]:
        """Return one seed for each copy. None continues that copy's own sequence."""
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence) and np.ndim(seed) == 0:
            first = checked_seed(seed)
            seed = range(first, first + self.num_envs)
        if len(seed) != self.num_envs:
            raise InputError(f"seed: give one number, or one for each of the {self.num_envs} copies, not {len(seed)}")
        return [None if each is None else checked_seed(each) for each in seed]

    def _checked_mask(self, given: Any) -> Array:
        """Return `reset_mask` as a boolean array."""
        mask = np.asarray(given)
        if mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise InputError(f"reset_mask: give {self.num_envs} booleans, at least one of them true, not {given!r:.80}")
        if not (self._has_been_reset or mask.all()):
            raise InputError("reset_mask: the first reset must include every copy")
        return mask

    def _reset(self, index: int, seed: int | None, options: Mapping[str, Any]) -> None:
        """Start a new episode in one copy."""
        episode = self._episodes[index]
        seed = episode.take_seed(seed)
        episode.reset(seed, self._tasks.for_episode(seed, options))
        self._step_closures[index] = (
            episode.compiled_step.closure.function,
            episode.compiled_step.closure.tables.ctypes.data,
        )

    def step(self, actions: Array) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        """Advance every copy by one tick.

        Args:
            actions: One row for each copy.
        """
        shape = (self.num_envs, len(self._actions.scale))
        if not self._has_been_reset:
            raise InputError("call reset before the first step")
        if not is_finite_array(actions, shape):
            raise InputError(f"actions: give finite numbers of shape {shape}, not {actions!r:.80}")
        status = self._buffers.status
        finished_before = np.flatnonzero(status["stage"] == stepping.FINISHED).tolist()
        if finished_before and self.autoreset_mode != AutoresetMode.NEXT_STEP:
            raise InputError(f"the episode of copy {finished_before[0]} is over: call reset with a reset_mask")
        self._buffers.action[self._actions.name][:, : shape[1]] = self._actions.in_si_units(actions)
        self._advance()
        for index in finished_before:
            self._reset(index, None, {})
        reward, terminated, truncated = (status[name].copy() for name in ("reward", "terminated", "truncated"))
        final_infos = {}
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            final_infos = self._reset_finished(terminated | truncated)
        return self._observations(), reward, terminated, truncated, self._infos(self._all_copies()) | final_infos

    def _advance(self) -> None:
        """Step every copy whose episode is not over, and apply `max_episode_steps`."""
        status = self._buffers.status
        with quiet_mujoco():
            stepping.run_all_steps(self._step_closures, status)
            needs_python = (status["stage"] != stepping.READY) & (status["stage"] != stepping.FINISHED)
            for index in np.flatnonzero(needs_python).tolist():
                self._episodes[index].finish_step()
        if self._max_episode_steps is not None:
            at_limit = status["tick"] >= self._max_episode_steps
            status["truncated"][at_limit] = True
            status["stage"][at_limit] = stepping.FINISHED

    def _reset_finished(self, finished: Array) -> dict[str, Any]:
        """Reset the copies in a mask. Returns the `info` entries that hold their last observations and infos."""
        if not finished.any():
            return {}
        final_info = self._infos(finished)
        final_observations = np.full(self.num_envs, None, object)
        for index in np.flatnonzero(finished).tolist():
            final_observations[index] = self._episodes[index].observation()
            self._reset(index, None, {})
        return {
            "final_obs": final_observations,
            "_final_obs": finished.copy(),
            "final_info": final_info,
            "_final_info": finished.copy(),
        }

    def _all_copies(self) -> Array:
        return np.ones(self.num_envs, bool)

    def _observations(self) -> Observation:
        return self._tasks.layout.unpack(self._buffers.observation)

    def _infos(self, mask: Array) -> dict[str, Any]:
        """Return the `info` of the copies in a mask, in Gymnasium's layout: an array `name` and its mask `_name`."""
        status = self._buffers.status
        infos = {name: status[name].copy() for name in self._numeric_info}
        infos["failure"] = np.full(self.num_envs, "", object)
        for index in np.flatnonzero(status["has_failed"]):
            infos["failure"][index] = self._episodes[index].last_result().info["failure"]
        if not mask.all():
            for name, values in infos.items():
                values[~mask] = None if name == "failure" else 0
        return infos | {f"_{name}": mask.copy() for name in infos}

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each copy.

        Args:
            name: `scenario`, `action_space`, `observation_space` or `render_mode`.
        """
        if name == "scenario":
            return tuple(episode.scenario for episode in self._episodes)
        shared = {
            "action_space": self.single_action_space,
            "observation_space": self.single_observation_space,
            "render_mode": None,
        }
        if name not in shared:
            raise AttributeError(f"the copies have only scenario, {', '.join(shared)}, and not {name!r}: {_USE_SYNC}")
        return (shared[name],) * self.num_envs

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """The same as `get_attr`, since the copies have no methods of their own.

        Args:
            name: As for `get_attr`.
            arguments: Ignored, as `SyncVectorEnv` ignores them for an attribute.
            keywords: Ignored too.
        """
        return self.get_attr(name)

    def set_attr(self, name: str, values: Any) -> NoReturn:
        """Always refused, since a changed attribute would not reach the compiled code.

        Args:
            name: The attribute's name.
            values: Its values.
        """
        raise InputError(f"set_attr: {name!r} cannot be set, because the copies are not Python objects: {_USE_SYNC}")

    def __reduce__(self) -> NoReturn:
        raise TypeError("a NavigateVectorEnv holds memory addresses, so it cannot be copied: copy a NavigateEnv")


def _check_options(options: Mapping[str, Any]) -> None:
    """Refuse rendering, and any argument that `NavigateEnv` does not take."""
    if options.get("render_mode"):
        raise InputError(f"render_mode: the vector environment does not render: {_USE_SYNC}")
    known = inspect.signature(NavigateEnv).parameters
    for name in options:
        if name not in known:
            raise InputError(f"{name}: the vector environment has no such option: check its spelling, or {_USE_SYNC}")


def _checked_step_limit(steps: Any) -> int | None:
    """Return `max_episode_steps`, or None for no limit. As in `gymnasium.make`, -1 means no limit too."""
    if steps is None:
        return None
    if not isinstance(steps, int | np.integer) or (steps < 1 and steps != -1):
        raise InputError(f"max_episode_steps: give a positive whole number or None, not {steps!r:.60}")
    return None if steps == -1 else int(steps)


def _checked_autoreset_mode(mode: Any) -> AutoresetMode:
    """Return the mode, which may be given by its value."""
    try:
        return AutoresetMode(mode)
    except ValueError:
        choices = ", ".join(f'"{each.value}"' for each in AutoresetMode)
        raise InputError(f"autoreset_mode: give an AutoresetMode or one of {choices}, not {mode!r:.60}") from None
