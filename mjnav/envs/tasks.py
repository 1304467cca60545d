"""The scenario of each episode: the scene's own, or one with a random world, start, goal or mass."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mjnav.envs.observations import ObservationLayout, is_finite_array
from mjnav.envs.prepared import PreparedScenario, Scene, prepare_scene
from mjnav.errors import InputError
from mjnav.setup.starts import Starts, usual_clearance

Worlds = Sequence[Scene] | Callable[[int], Scene]
_OPTIONS = ("start", "goal", "mass", "world")
_MAX_DRAWS = 200


class TaskSampler:
    """Draws the scenario of each episode. The arguments are those of `NavigateEnv`."""

    def __init__(
        self,
        scene: Scene,
        overrides: Mapping[str, Any] | None,
        *,
        surfaces: int,
        reach: float,
        worlds: Worlds | None,
        random_starts: bool,
        random_goals: bool,
        masses: tuple[float, float] | None,
    ) -> None:
        self._overrides = overrides
        self._make_world = worlds if callable(worlds) else None
        if not (worlds is None or callable(worlds) or (isinstance(worlds, list | tuple) and worlds)):
            raise InputError(f"worlds: give a list of scenes, or a function from a seed to one, not {worlds!r:.60}")
        scenes = [worlds(0)] if callable(worlds) else list(worlds or [scene])
        self._worlds = [prepare_scene(each, overrides) for each in scenes]
        self.first = self._worlds[0]
        self.layout = ObservationLayout(surfaces, reach, self.first.setup.scenario)
        for world in self._worlds:
            self._require_same_observations(world)
        self._random_ends = ["start"] * bool(random_starts) + ["goal"] * bool(random_goals)
        if masses is not None and not (is_finite_array(masses, (2,)) and 0 < masses[0] <= masses[1]):
            raise InputError(f"masses: give the least and the most in kg, as in (0.7, 2), not {masses!r:.60}")
        self._masses = masses
        self._starts: dict[int, Starts] = {}
        if masses is not None:
            self._refuse_vehicle_mass("masses")

    def for_episode(self, seed: int, options: Mapping[str, Any] | None) -> PreparedScenario:
        """Return the scenario of the episode with this seed. A value in `options` replaces the random draw."""
        options = {} if options is None else options
        if not isinstance(options, Mapping) or not set(options) <= set(_OPTIONS):
            raise InputError(
                f"options: reset takes a dictionary with some of {', '.join(_OPTIONS)}, not {options!r:.80}"
            )
        random = np.random.default_rng([seed, 3])
        world = self._world(random, options.get("world"))
        changes = {"mass": random.uniform(*self._masses)} if self._masses is not None else {}
        changes |= {key: value for key, value in options.items() if key != "world"}
        if "mass" in changes:
            self._refuse_vehicle_mass("options: mass")
        ends = [end for end in self._random_ends if end not in changes]
        if not ends:
            return world.with_robot(changes) if changes else world
        return self._with_random_ends(world, ends, changes, random)

    def _world(self, random: np.random.Generator, chosen: object) -> PreparedScenario:
        """Return the world with the chosen index or seed, or a random world if `chosen` is None."""
        count = 2**31 if self._make_world else len(self._worlds)
        number = int(random.integers(count)) if chosen is None else chosen
        if not isinstance(number, int | np.integer) or not 0 <= number < count:
            raise InputError(f"options: world: give a whole number from 0 to {count - 1}, not {chosen!r:.60}")
        if not self._make_world:
            return self._worlds[number]
        world = prepare_scene(self._make_world(int(number)), self._overrides, warns=False)
        self._require_same_observations(world)
        return world

    def _with_random_ends(
        self, world: PreparedScenario, ends: list[str], changes: dict[str, Any], random: np.random.Generator
    ) -> PreparedScenario:
        """Draw the start, the goal or both, as named in `ends`, until they make a valid scenario."""
        scenario = world.setup.scenario
        starts = self._free_space(world)
        problem = "the start and the goal were too close"
        for _ in range(_MAX_DRAWS):
            try:
                drawn = world.with_robot({end: starts.draw(random)[0].tolist() for end in ends} | changes)
            except InputError as refusal:
                problem = str(refusal)
                continue
            robot = drawn.setup.scenario.robots[0]
            if math.dist(robot.start, robot.goal) > 2 * scenario.goal_tolerance:
                return drawn
        raise InputError(f"{_MAX_DRAWS} random trips in a row were refused. The last: {problem}")

    def _free_space(self, world: PreparedScenario) -> Starts:
        """Return the sampler of a world's free space. It is cached, unless each episode generates a new world."""
        if id(world) in self._starts:
            return self._starts[id(world)]
        starts = Starts([world.setup.written], usual_clearance(world.setup.scenario))
        if not self._make_world:
            self._starts[id(world)] = starts
        return starts

    def _require_same_observations(self, world: PreparedScenario) -> None:
        """Raise unless the world has the same observation shapes and control rate as the first."""
        scenario, first = world.setup.scenario, self.first.setup.scenario
        shapes = ObservationLayout(self.layout.surfaces, self.layout.reach, scenario).shapes
        is_guarded_alike = (scenario.guard is None) == (first.guard is None)
        if shapes != self.layout.shapes or scenario.hardware.rate != first.hardware.rate or not is_guarded_alike:
            raise InputError(
                f"worlds: {scenario.name} is not observed as {first.name} is: give them all one dimension, rate, "
                "kind of robot and lidar, and movers and a guard to all or to none"
            )

    def _refuse_vehicle_mass(self, key: str) -> None:
        if self.first.setup.vehicles:
            raise InputError(f"{key}: a vehicle's mass is its model's: give `worlds` with different models instead")

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the cached samplers, whose keys are only valid in this process."""
        return vars(self) | {"_starts": {}}
