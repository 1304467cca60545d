"""The plan of a sweep: every rollout that it will run, validated before the first one starts.

A *combination* is one value for each varied key. A key that mjnav would derive anew for each rollout, such as a gain,
is *pinned*: it is set explicitly, so that it does not follow the true mass or the random start (`studies/pinning.py`).
"""

import dataclasses
import functools
import itertools
import re
from collections.abc import Callable

import numpy as np

from mjnav import __version__
from mjnav.bodies.wheeled.model_keys import URDF_KEYS
from mjnav.controllers.choice import ControllerChoice, with_controller
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.plants.running import Plant
from mjnav.results.folder import SCENARIO
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import FILE_KEYS, literal
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.starts import draw_starts, start_overrides
from mjnav.studies.options import LARGEST_SEED, checked_integer, checked_start_clearance
from mjnav.studies.packing import PackedController, pack
from mjnav.studies.pinning import derived_from_starts, derived_gains, is_hidden_from_controller
from mjnav.studies.randomness import SEED_KEY, depends_on_seed, nth_seed, single_draw_warning
from mjnav.studies.sweep.grid import Combination, ParameterGrid, combination, combinations
from mjnav.studies.trial import Trial, refuse_unknown_plant, study_warnings

ScenarioMaker = Callable[[Combination], Scenario]
"""Makes the scenario of one combination."""

_MAX_ROLLOUTS = 10_000_000
_MAX_LATER_WARNINGS = 10
_SETS_A_START = re.compile(r"robots(\.\d+)?(\.start(\..*)?)?")
_KEYS_WITHOUT_GEOMETRY = re.compile(
    r"name|duration|(hardware|simulation|disturbance|wind)\b.*|controller\.(k|sigma|mass|alpha).*"
    r"|robots(\.\d+)?\.(mass|payload|drag|velocity)\b.*"
)
"""These keys move no obstacle and no barrier, so they do not affect where a random start may be."""


@dataclasses.dataclass(frozen=True, eq=False)
class SweepPlan:
    """The rollouts of a sweep, one for each row. Rows go through every start of one combination, and then the next."""

    scenario: Scenario
    """The scenario of the first combination."""
    grid: ParameterGrid
    plant: Plant
    controller: PackedController | None
    seed: int
    starts: Array
    """The random starts, if any: (count, robots, dimension)."""
    own_starts: Array
    """The starts that each combination's scenario gives: (combinations, robots, dimension)."""
    pinned: list[dict[str, object]]
    """For each combination, the derived keys that are held fixed. It is empty if no combination has any."""
    separate: list[Scenario]
    """The scenario of each combination, if `--set` cannot make them from the first. Otherwise it is empty."""
    warnings: tuple[str, ...]
    """The warnings and notes of all the combinations. They reveal a varied key that has no effect."""
    start_clearance: float | None = None
    """The minimum clearance of a random start (m). If it is None, starts are outside every barrier shell."""
    seeds: tuple[int, ...] = ()
    """The `hardware.seed` of each random start. It is empty if nothing is random, or if the seed is a varied key."""
    releases: tuple[str, ...] = (__version__,)
    """The releases of mjnav that have run its rows."""

    @property
    def per_combination(self) -> int:
        """The number of rows of each combination."""
        return max(len(self.starts), 1)

    @property
    def rows(self) -> int:
        """The number of rollouts."""
        return len(self.own_starts) * self.per_combination

    @functools.cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """The scenarios that are saved, by their subfolder in the sweep's folder."""
        return {"": self.scenario} | {subfolder_of(index): scenario for index, scenario in enumerate(self.separate)}

    @property
    def first_scenario(self) -> Scenario:
        """The scenario of the first combination, with its derived keys pinned."""
        return self.scenario.updated(self.pinned[0]) if self.pinned else self.scenario

    def values(self, row: int) -> Combination:
        """Return the values of the varied keys in one row."""
        return combination(self.grid, row // self.per_combination)

    def start(self, row: int) -> Array:
        """Return the starts (robots, dimension) of one row."""
        return self.starts[row % len(self.starts)] if len(self.starts) else self.own_starts[row]

    def trial(self, row: int) -> Trial:
        """Return the trial of one row."""
        index = row // self.per_combination
        scenario = self.separate[index] if self.separate else self.scenario
        overrides = {} if self.separate else self.values(row)
        if self.pinned:
            overrides = overrides | self.pinned[index]
        if len(self.starts):
            overrides = overrides | start_overrides(self.start(row))
        if self.seeds:
            overrides = overrides | {SEED_KEY: self.seeds[row % len(self.seeds)]}
        return Trial(scenario, overrides, self.plant, self.controller)

    def command(self, row: int) -> str:
        """Return the shell command that repeats one row, from the sweep's folder."""
        subfolder = subfolder_of(row // self.per_combination) if self.separate else ""
        return self.trial(row).command(subfolder + SCENARIO)


def subfolder_of(index: int) -> str:
    """Return the subfolder for the scenario of one combination."""
    return f"combinations/{index}/"


def plan_sweep(
    make_scenario: ScenarioMaker,
    grid: ParameterGrid,
    starts: int | None,
    seed: int,
    plant: Plant,
    controller: ControllerChoice,
    start_clearance: float | None = None,
) -> SweepPlan:
    """Validate every combination, pin its derived keys, and draw the random starts."""
    start_count = 0 if starts is None else checked_integer("--starts", starts, 1, _MAX_ROLLOUTS)
    seed = checked_integer("--seed", seed, 0, LARGEST_SEED)
    refuse_unknown_plant(plant)
    _refuse_conflicts(grid, start_count, controller)
    first, packed = pack(make_scenario(combination(grid, 0)), controller)
    if start_clearance is not None and not start_count:
        raise InputError("--start-clearance: it is for random starts: add --starts N")
    # The barriers that are derived from a cruise speed are so wide that few points lie outside all of them.
    if start_clearance is not None or (start_count and first.controller.cruise_speed):
        start_clearance = checked_start_clearance(start_clearance, first)
    is_separate = needs_separate_files(grid)
    separate = []
    own_starts = []
    pinned: list[dict[str, object]] = []
    distinct_worlds = {}  # A random start must be valid in each of these scenarios.
    warnings = []
    is_random = False
    given_seeds = set()
    for values in combinations(grid):
        scenario, setup = _prepared(make_scenario if is_separate else first.updated, values, first, controller)
        own_starts.append(np.array([robot.start for robot in scenario.robots]))
        is_random = is_random or depends_on_seed(scenario, packed)
        given_seeds.add(scenario.hardware.seed)
        if is_separate:
            separate.append(scenario)
        pinned_keys: dict[str, object] = {}
        if scenario.controller.cruise_speed:
            nominal = _setup_known_to_controller(make_scenario, values, first, controller)
            pinned_keys = {key: value for key, value in derived_gains(nominal).items() if key not in values}
            setup = prepare(scenario.updated(pinned_keys))
            warnings.append(study_warnings(nominal, plant))
        warnings.append(study_warnings(setup, plant))
        if start_count:
            pinned_keys |= derived_from_starts(setup)
            geometry = [value for key, value in values.items() if not _KEYS_WITHOUT_GEOMETRY.fullmatch(key)]
            distinct_worlds[repr((geometry, pinned_keys))] = scenario.updated(pinned_keys)
        pinned.append(pinned_keys)
    if start_count * len(own_starts) > _MAX_ROLLOUTS:
        raise InputError(f"--starts: the sweep would have more than {_MAX_ROLLOUTS:,} rollouts: ask for fewer")
    seeds: tuple[int, ...] = ()
    if is_random and len(given_seeds) == 1 and SEED_KEY not in grid:
        seeds = tuple(nth_seed(first, index) for index in range(start_count))
        if not start_count:
            warnings[0].append(single_draw_warning(f"add --starts N, or --vary {SEED_KEY}=0,1,2"))
    random_starts = np.empty((0, *own_starts[0].shape))
    if start_count:
        random_starts = draw_starts(list(distinct_worlds.values()), start_count, seed, start_clearance)
    return SweepPlan(
        scenario=first,
        grid=grid,
        plant=plant,
        controller=packed,
        seed=seed,
        starts=random_starts,
        own_starts=np.array(own_starts),
        pinned=pinned if start_count or any(pinned) else [],
        separate=separate,
        warnings=_merged_warnings(warnings),
        start_clearance=start_clearance,
        seeds=seeds,
    )


def _setup_known_to_controller(
    make_scenario: ScenarioMaker, values: Combination, first: Scenario, controller: ControllerChoice
) -> Setup:
    """Return the scene with only those of a combination's values that the controller is told.

    If the scene is not valid without the others, they take their values from the first combination.
    """
    known_values = {key: value for key, value in values.items() if not is_hidden_from_controller(key)}
    try:
        _, setup = _prepared(make_scenario, known_values, first, controller)
    except InputError:
        _, setup = _prepared(first.updated, known_values, first, controller)
    return setup


def _merged_warnings(by_combination: list[list[str]]) -> tuple[str, ...]:
    """Return each warning once. Those of later combinations often differ only in a value, so few of them are kept."""
    first = dict.fromkeys(by_combination[0])
    distinct = dict.fromkeys(itertools.chain.from_iterable(by_combination))
    later = [warning for warning in distinct if warning not in first]
    left_out = len(later) - _MAX_LATER_WARNINGS
    if left_out > 0:
        later[_MAX_LATER_WARNINGS:] = [f"Other combinations have {left_out:,} more warnings: mjnav check gives them."]
    return (*first, *later)


def _refuse_conflicts(grid: ParameterGrid, starts: int, controller: ControllerChoice) -> None:
    """Raise `InputError` if nothing varies, or if another option would replace a varied key."""
    if not grid and not starts:
        raise InputError("there is nothing to sweep: give --vary KEY=A,B,... or --starts N, or both")
    for key in grid:
        if starts and _SETS_A_START.fullmatch(key):
            raise InputError(f"--vary {key}: --starts would replace the starts that it sets: use one or the other")
        if controller is not None and key in ("controller", "controller.name"):
            raise InputError(f"--vary {key}: --controller would replace it: use one or the other")


def needs_separate_files(grid: ParameterGrid) -> bool:
    """Return whether each combination's scenario must be saved in full."""
    return any(_needs_a_file(key, values) for key, values in grid.items())


def _needs_a_file(key: str, values: list[object]) -> bool:
    """Return whether `--set` cannot repeat the values: a file that they name may be gone, and TOML has no None."""
    reading_keys = {*FILE_KEYS, *URDF_KEYS, "map_resolution", "model_paths"}
    reads_a_file = not reading_keys.isdisjoint(key.split("."))
    has_table_with_file = any(f"{name!r}:" in repr(values) for name in FILE_KEYS)
    return reads_a_file or has_table_with_file or None in values


def _prepared(
    make_scenario: ScenarioMaker, values: Combination, first: Scenario, controller: ControllerChoice
) -> tuple[Scenario, Setup]:
    """Return one combination's scenario and setup, or raise an `InputError` that names its values."""
    try:
        scenario = make_scenario(values)
        if controller is None:
            pack(scenario, None)  # This only checks the controller that the scenario names.
        else:
            scenario = with_controller(scenario, first.controller.name, continuous=bool(first.controller.continuous))
        if (len(scenario.robots), scenario.dimension) != (len(first.robots), first.dimension):
            raise InputError("robots: keep their number and dimension the same in every combination")
        return scenario, prepare(scenario)
    except InputError as error:
        setting = ", ".join(f"{key}={literal(value)}" for key, value in values.items())
        raise InputError(f"--vary {setting}: {error}" if values else str(error)) from None
