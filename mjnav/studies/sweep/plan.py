"""Everything that a sweep will run, checked before any of it is."""

import dataclasses
import functools
import re
from collections.abc import Callable

import numpy as np

from mjnav.controllers.choice import ControllerChoice
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.plants.running import Plant
from mjnav.results.folder import SCENARIO
from mjnav.scenario.model import Scenario
from mjnav.scenario.setup import Setup, prepare
from mjnav.scenario.toml_file import FILE_KEYS, literal
from mjnav.studies.packing import PackedController, pack
from mjnav.studies.sweep.grid import Combination, ParameterGrid, combination, combinations
from mjnav.studies.sweep.starts import draw_starts, start_overrides
from mjnav.studies.trial import Trial, refuse_unknown_plant, warnings_of
from mjnav.studies.workers.dispatch import whole

ScenarioMaker = Callable[[Combination], Scenario]
"""Makes the scenario of one combination."""

_MOST_ROLLOUTS = 10_000_000
_MOST_LATER_WARNINGS = 10
_PINNED = ("workspace_radius", "controller.tau", "fleet.spacing", "fleet.sensing_radius")
"""Derived from the starts, among other things. Left free, each start would get a world and a law of its own."""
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
    """For each combination, the derived keys that random starts must not move."""
    separate: list[Scenario]
    """Each combination whole, if `--set` cannot make it from the first."""
    warnings: tuple[str, ...]
    """Of every combination. A sweep over a key that has no effect would otherwise make it look harmless."""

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

    def values(self, row: int) -> Combination:
        return combination(self.grid, row // self.per_combination)

    def start(self, row: int) -> Array:
        return self.starts[row % len(self.starts)] if len(self.starts) else self.own_starts[row]

    def trial(self, row: int) -> Trial:
        index = row // self.per_combination
        scenario = self.separate[index] if self.separate else self.scenario
        overrides = {} if self.separate else self.values(row)
        if len(self.starts):
            overrides = overrides | self.pinned[index] | start_overrides(self.start(row))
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
) -> Plan:
    count = 0 if starts is None else whole("--starts", starts, 1, _MOST_ROLLOUTS)
    seed = whole("--seed", seed, 0, 2**63 - 1)
    refuse_unknown_plant(plant)
    _refuse_conflicts(grid, count, controller)
    first, packed = pack(make_scenario(combination(grid, 0)), controller)
    is_separate = needs_separate_files(grid)
    separate = []
    own_starts = []
    pinned = []
    worlds = {}
    warnings = []
    for values in combinations(grid):
        scenario, setup = _checked(make_scenario if is_separate else first.updated, values, first, controller)
        own_starts.append(np.array([robot.start for robot in scenario.robots]))
        warnings.append(warnings_of(setup, plant))
        if is_separate:
            separate.append(scenario)
        if count:
            pinned.append(_derived(scenario, setup.scenario))
            shaping = [value for key, value in values.items() if not _MOVES_NO_SHELL.fullmatch(key)]
            worlds[repr((shaping, pinned[-1]))] = scenario.updated(pinned[-1])
    if count * len(own_starts) > _MOST_ROLLOUTS:
        raise InputError(f"--starts: the sweep would have more than {_MOST_ROLLOUTS:,} rollouts: ask for fewer")
    drawn = draw_starts(list(worlds.values()), count, seed) if count else np.empty((0, *own_starts[0].shape))
    return Plan(
        scenario=first,
        grid=grid,
        plant=plant,
        controller=packed,
        seed=seed,
        starts=drawn,
        own_starts=np.array(own_starts),
        pinned=pinned,
        separate=separate,
        warnings=_merged(warnings),
    )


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


def _derived(scenario: Scenario, filled: Scenario) -> dict[str, object]:
    def at(source: Scenario, key: str) -> object:
        return functools.reduce(getattr, key.split("."), source)

    return {key: at(filled, key) for key in _PINNED if at(scenario, key) != at(filled, key)}
