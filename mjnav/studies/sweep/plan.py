"""Everything that a sweep will run, checked before any of it is."""

import dataclasses
import functools
import re
from collections.abc import Callable

import numpy as np

from mjnav import __version__
from mjnav.controllers.choice import ControllerChoice
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.plants.running import Plant
from mjnav.results.folder import SCENARIO
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import FILE_KEYS, literal
from mjnav.setup.prepare import Setup, prepare
from mjnav.setup.starts import draw_starts, start_overrides
from mjnav.studies.options import LARGEST_SEED, checked_clearance, whole
from mjnav.studies.packing import PackedController, pack
from mjnav.studies.pinning import derived_from_starts, derived_gains, is_untold
from mjnav.studies.randomness import SEED_KEY, depends_on_seed, nth_seed, single_draw_warning
from mjnav.studies.sweep.grid import Combination, ParameterGrid, combination, combinations
from mjnav.studies.trial import Trial, refuse_unknown_plant, warnings_of

ScenarioMaker = Callable[[Combination], Scenario]
"""Makes the scenario of one combination."""

_MOST_ROLLOUTS = 10_000_000
_MOST_LATER_WARNINGS = 10
_SETS_A_START = re.compile(r"robots(\.\d+)?(\.start(\..*)?)?")
_MOVES_NO_SHELL = re.compile(
    r"name|duration|(hardware|simulation|disturbance)\b.*|controller\.(k|sigma|mass|alpha).*"
    r"|robots(\.\d+)?\.(mass|drag|velocity)\b.*"
)


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """Rows go through all the starts of one combination, and then those of the next."""

    scenario: Scenario
    """The first combination."""
    grid: ParameterGrid
    plant: Plant
    controller: PackedController | None
    seed: int
    starts: Array
    """The random ones, if any: (count, robots, dimension)."""
    own_starts: Array
    """Each combination's: (combinations, robots, dimension)."""
    pinned: list[dict[str, object]]
    """For each combination, the derived keys that must not follow it or the starts. It is empty if none has any."""
    separate: list[Scenario]
    """Each combination whole, if `--set` cannot make it from the first."""
    warnings: tuple[str, ...]
    """Of every combination. A sweep over a key that has no effect would otherwise make it look harmless."""
    start_clearance: float | None = None
    """Without one, random starts are outside every barrier shell."""
    seeds: tuple[int, ...] = ()
    """The `hardware.seed` of each random start. It is empty if nothing is random, or if the seed is a varied key."""
    releases: tuple[str, ...] = (__version__,)
    """The releases of mjnav that have run its rows."""

    @property
    def per_combination(self) -> int:
        return max(len(self.starts), 1)

    @property
    def rows(self) -> int:
        return len(self.own_starts) * self.per_combination

    @functools.cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """By where their files are in the sweep's folder."""
        return {"": self.scenario} | {subfolder_of(index): scenario for index, scenario in enumerate(self.separate)}

    @property
    def first_scenario(self) -> Scenario:
        """That of the first combination, with its derived keys pinned."""
        return self.scenario.updated(self.pinned[0]) if self.pinned else self.scenario

    def values(self, row: int) -> Combination:
        return combination(self.grid, row // self.per_combination)

    def start(self, row: int) -> Array:
        return self.starts[row % len(self.starts)] if len(self.starts) else self.own_starts[row]

    def trial(self, row: int) -> Trial:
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
        return self.trial(row).command((subfolder_of(row // self.per_combination) if self.separate else "") + SCENARIO)


def subfolder_of(index: int) -> str:
    return f"combinations/{index}/"


def plan_sweep(
    make_scenario: ScenarioMaker,
    grid: ParameterGrid,
    starts: int | None,
    seed: int,
    plant: Plant,
    controller: ControllerChoice,
    start_clearance: float | None = None,
) -> Plan:
    count = 0 if starts is None else whole("--starts", starts, 1, _MOST_ROLLOUTS)
    seed = whole("--seed", seed, 0, LARGEST_SEED)
    refuse_unknown_plant(plant)
    _refuse_conflicts(grid, count, controller)
    first, packed = pack(make_scenario(combination(grid, 0)), controller)
    if start_clearance is not None and not count:
        raise InputError("--start-clearance: it is for random starts: add --starts N")
    if start_clearance is not None or (count and first.controller.cruise_speed):  # whose shells cover most points
        start_clearance = checked_clearance(start_clearance, first)
    is_separate = needs_separate_files(grid)
    separate = []
    own_starts = []
    pinned: list[dict[str, object]] = []
    worlds = {}
    warnings = []
    is_random = False
    given_seeds = set()
    for values in combinations(grid):
        scenario, setup = _checked(make_scenario if is_separate else first.updated, values, first, controller)
        own_starts.append(np.array([robot.start for robot in scenario.robots]))
        is_random = is_random or depends_on_seed(scenario, packed)
        given_seeds.add(scenario.hardware.seed)
        if is_separate:
            separate.append(scenario)
        pinned.append({})
        if scenario.controller.cruise_speed:
            tuned_for = _tuned_for(make_scenario, values, first, controller)
            pinned[-1] = {key: value for key, value in derived_gains(tuned_for).items() if key not in values}
            setup = prepare(scenario.updated(pinned[-1]))
            warnings.append(warnings_of(tuned_for, plant))
        warnings.append(warnings_of(setup, plant))
        if count:
            pinned[-1] |= derived_from_starts(setup)
            shaping = [value for key, value in values.items() if not _MOVES_NO_SHELL.fullmatch(key)]
            worlds[repr((shaping, pinned[-1]))] = scenario.updated(pinned[-1])
    if count * len(own_starts) > _MOST_ROLLOUTS:
        raise InputError(f"--starts: the sweep would have more than {_MOST_ROLLOUTS:,} rollouts: ask for fewer")
    seeds: tuple[int, ...] = ()
    if is_random and len(given_seeds) == 1 and SEED_KEY not in grid:
        seeds = tuple(nth_seed(first, index) for index in range(count))
        if not count:
            warnings[0].append(single_draw_warning(f"add --starts N, or --vary {SEED_KEY}=0,1,2"))
    drawn = np.empty((0, *own_starts[0].shape))
    if count:
        drawn = draw_starts(list(worlds.values()), count, seed, start_clearance)
    return Plan(
        scenario=first,
        grid=grid,
        plant=plant,
        controller=packed,
        seed=seed,
        starts=drawn,
        own_starts=np.array(own_starts),
        pinned=pinned if count or any(pinned) else [],
        separate=separate,
        warnings=_merged(warnings),
        start_clearance=start_clearance,
        seeds=seeds,
    )


def _tuned_for(
    make_scenario: ScenarioMaker, values: Combination, first: Scenario, controller: ControllerChoice
) -> Setup:
    """The scene with only those of the values that its controller is told, if it can be run without the others."""
    told = {key: value for key, value in values.items() if not is_untold(key)}
    try:
        return _checked(make_scenario, told, first, controller)[1]
    except InputError:
        return _checked(first.updated, told, first, controller)[1]


def _merged(by_combination: list[list[str]]) -> tuple[str, ...]:
    """Each once. Those that only later combinations have may differ by a value alone, and are cut short."""
    first = dict.fromkeys(by_combination[0])
    later = list(dict.fromkeys(warning for warnings in by_combination for warning in warnings if warning not in first))
    if (left_out := len(later) - _MOST_LATER_WARNINGS) > 0:
        later[_MOST_LATER_WARNINGS:] = [f"Other combinations have {left_out:,} more warnings: mjnav check gives them."]
    return (*first, *later)


def _refuse_conflicts(grid: ParameterGrid, starts: int, controller: ControllerChoice) -> None:
    if not grid and not starts:
        raise InputError("there is nothing to sweep: give --vary KEY=A,B,... or --starts N, or both")
    for key in grid:
        if starts and _SETS_A_START.fullmatch(key):
            raise InputError(f"--vary {key}: --starts would replace the starts that it sets: use one or the other")
        if controller is not None and key in ("controller", "controller.name"):
            raise InputError(f"--vary {key}: --controller would replace it: use one or the other")


def needs_separate_files(grid: ParameterGrid) -> bool:
    return any(_needs_a_file(key, values) for key, values in grid.items())


def _needs_a_file(key: str, values: list[object]) -> bool:
    """A file may be gone when a row is repeated, and TOML has no way to write None."""
    is_read = key.rpartition(".")[2] in (*FILE_KEYS, "map_resolution")
    return is_read or None in values or any(f"{name!r}:" in repr(values) for name in FILE_KEYS)


def _checked(
    make_scenario: ScenarioMaker, values: Combination, first: Scenario, controller: ControllerChoice
) -> tuple[Scenario, Setup]:
    try:
        scenario = make_scenario(values)
        if controller is None:
            pack(scenario, None)
        elif scenario.controller.name != first.controller.name:
            scenario = scenario.updated({"controller.name": first.controller.name})
        if (len(scenario.robots), scenario.dimension) != (len(first.robots), first.dimension):
            raise InputError("robots: keep their number and dimension the same in every combination")
        return scenario, prepare(scenario)
    except InputError as error:
        setting = ", ".join(f"{key}={literal(value)}" for key, value in values.items())
        raise InputError(f"--vary {setting}: {error}" if values else str(error)) from None
