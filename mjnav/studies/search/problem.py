"""The problem that `falsify` or `tune` is given: a scenario, what varies in it, a margin and a budget."""

import dataclasses
from pathlib import Path
from typing import Self

from mjnav import __version__
from mjnav.controllers.choice import ControllerChoice, choose_controller
from mjnav.errors import InputError
from mjnav.plants.running import Plant
from mjnav.results.json_files import Record, typed
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.setup.prepare import prepare
from mjnav.studies.options import LARGEST_SEED, checked_distance, checked_integer, checked_start_clearance
from mjnav.studies.packing import PackedController, controller_record, pack, read_controller, write_inputs
from mjnav.studies.pinning import derived_from_starts, derived_gains
from mjnav.studies.search.cases import Case, clearance_from_movers, corner_setups
from mjnav.studies.search.ranges import KeyRange, RangeBounds, checked_ranges, with_bias_by_axis
from mjnav.studies.trial import Trial, refuse_unknown_plant, study_warnings
from mjnav.support.messages import note

_MAX_ROLLOUTS = 1_000_000
_SCALAR_OPTIONS = ("plant", "start_clearance", "margin", "budget", "seed")


@dataclasses.dataclass(frozen=True)
class SearchProblem:
    """The validated inputs of a search."""

    scenario: Scenario
    """The scenario, with its derived keys pinned."""
    plant: Plant
    controller: PackedController | None
    ranges: list[KeyRange]
    start_clearance: float | None
    """The minimum clearance of a random start (m), or None if the start is the scene's own."""
    margin: float
    """A rollout with less clearance than this fails (m)."""
    budget: int
    seed: int
    warnings: tuple[str, ...]
    pinned: Settings
    """The keys in which `scenario` differs from the one that the user gave."""
    goal_clearance: float | None = None
    """The minimum clearance of a random goal (m), or None if the goal is the scene's own."""

    @classmethod
    def checked(
        cls,
        scenario: Scenario,
        bounds: RangeBounds | None,
        random_starts: bool,
        start_clearance: float | None,
        margin: float | None,
        budget: int,
        seed: int,
        plant: Plant,
        controller: ControllerChoice,
        random_goals: bool = False,
    ) -> Self:
        """Validate a user's options. A `margin` of None means half the robot's radius."""
        refuse_unknown_plant(plant)
        if start_clearance is not None and not (random_starts or random_goals):
            raise InputError("--start-clearance: it is for random starts or goals: add --random-starts")
        scenario, packed = pack(scenario, controller)
        scenario, bounds, bias_notes = with_bias_by_axis(scenario, bounds)
        nominal = prepare(scenario)
        ranges = checked_ranges(bounds, nominal)
        pinned = derived_gains(nominal)
        if random_starts or random_goals:
            pinned |= derived_from_starts(nominal)
            start_clearance = checked_start_clearance(start_clearance, nominal.scenario)
        scenario = scenario.updated(pinned)
        warnings = study_warnings(nominal, plant) + bias_notes
        for corner in corner_setups(scenario, ranges):
            choose_controller(corner.written, controller)  # This refuses a parameter that the controller lacks.
            warnings += study_warnings(corner, plant)
        distance = clearance_from_movers(scenario, ranges, random_starts)
        if distance:
            warnings.append(
                note(f"Cases that begin within {distance:g} m of a mover, a second of its motion, are left out.")
            )
        if margin is None:
            margin = max(robot.radius for robot in nominal.scenario.robots) / 2
        return cls(
            scenario=scenario,
            plant=plant,
            controller=packed,
            ranges=ranges,
            start_clearance=start_clearance if random_starts else None,
            goal_clearance=start_clearance if random_goals else None,
            margin=checked_distance("--margin", margin),
            budget=checked_integer("--budget", budget, 1, _MAX_ROLLOUTS),
            seed=checked_integer("--seed", seed, 0, LARGEST_SEED),
            warnings=tuple(dict.fromkeys(warnings)),
            pinned=pinned,
        )

    def trial(self, case: Case) -> Trial:
        """Return the trial of one case."""
        return Trial(self.scenario, case, self.plant, self.controller)

    def options(self) -> Record:
        """Return the command's options by name, to identify the search when it is resumed."""
        goals = {} if self.goal_clearance is None else {"--random-goals": self.goal_clearance}
        return goals | {
            "--range": self.ranges,
            "--controller": self.controller and self.controller.fingerprint,
            **{f"--{name.replace('_', '-')}": getattr(self, name) for name in _SCALAR_OPTIONS},
        }

    def save(self, folder: Path) -> Record:
        """Write the scenario and the controller, and return the remaining inputs for the study's JSON file."""
        write_inputs(folder, self.scenario, self.controller)
        return {
            "mjnav": __version__,
            "scene": self.scenario.name,
            "controller": self.scenario.controller.name,
            **controller_record(self.controller),
            **{name: getattr(self, name) for name in _SCALAR_OPTIONS},
            "goal_clearance": self.goal_clearance,
            "ranges": self.ranges,
            "pinned": self.pinned,
            "warnings": self.warnings,
        }

    @classmethod
    def read(cls, folder: Path, scenario: Scenario, record: Record) -> Self:
        """Return the inverse of `save`."""
        return cls(
            scenario=scenario,
            controller=read_controller(folder, scenario, record),
            ranges=[KeyRange(**typed(KeyRange, each)) for each in record["ranges"]],
            pinned=dict(record.get("pinned", {})),
            **typed(cls, {"goal_clearance": record.get("goal_clearance")}),
            **typed(cls, {name: record[name] for name in (*_SCALAR_OPTIONS, "warnings")}),
        )
