"""What `falsify` and `tune` share: the question that they are asked, and a budget of rollouts to answer it in."""

import dataclasses
import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from mjnav import __version__
from mjnav.controllers.choice import ControllerChoice, choose_controller
from mjnav.errors import InputError
from mjnav.plants.running import Plant
from mjnav.results.json_files import Record, typed
from mjnav.results.outcome import Outcome
from mjnav.scenario.flags import Settings
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import scenario_files
from mjnav.setup.prepare import prepare
from mjnav.studies.cases import Case, Cases, corners, room_among_movers
from mjnav.studies.driver import Runner, Study
from mjnav.studies.options import LARGEST_SEED, checked_clearance, metres, whole
from mjnav.studies.packing import PackedController, controller_record, pack, read_controller
from mjnav.studies.pinning import derived_from_starts, derived_gains
from mjnav.studies.ranges import Bounds, Range, checked_ranges
from mjnav.studies.trial import Trial, refuse_unknown_plant, warnings_of
from mjnav.support.files import write_files

R = TypeVar("R")
_MOST_ROLLOUTS = 1_000_000


@dataclasses.dataclass(frozen=True)
class Question:
    scenario: Scenario
    """With its derived keys pinned."""
    plant: Plant
    controller: PackedController | None
    ranges: list[Range]
    start_clearance: float | None
    """Of random starts. Without one, the start is the scene's own."""
    margin: float
    budget: int
    seed: int
    warnings: tuple[str, ...]
    pinned: Settings
    """The keys in which `scenario` differs from the one that the user gave."""

    @classmethod
    def checked(
        cls,
        scenario: Scenario,
        bounds: Bounds | None,
        random_starts: bool,
        start_clearance: float | None,
        margin: float | None,
        budget: int,
        seed: int,
        plant: Plant,
        controller: ControllerChoice,
    ) -> Self:
        """A `margin` of None is half the robot's radius."""
        refuse_unknown_plant(plant)
        if start_clearance is not None and not random_starts:
            raise InputError("--start-clearance: it is for random starts: add --random-starts")
        scenario, packed = pack(scenario, controller)
        own = prepare(scenario)
        ranges = checked_ranges(bounds, own)
        pinned_keys = derived_gains(own) | (derived_from_starts(own) if random_starts else {})
        pinned = scenario.updated(pinned_keys)
        at_corners = corners(pinned, ranges)
        for setup in at_corners:  # to refuse a parameter that the controller does not have
            choose_controller(setup.written, controller)
        usual_margin = max(robot.radius for robot in own.scenario.robots) / 2
        warnings = [each for setup in (own, *at_corners) for each in warnings_of(setup, plant)]
        if room := room_among_movers(pinned, ranges, random_starts):
            warnings.append(f"Cases that begin within {room:g} m of a mover, a second of their motion, are left out.")
        return cls(
            scenario=pinned,
            plant=plant,
            controller=packed,
            ranges=ranges,
            start_clearance=checked_clearance(start_clearance, own.scenario) if random_starts else None,
            margin=usual_margin if margin is None else metres("--margin", margin),
            budget=whole("--budget", budget, 1, _MOST_ROLLOUTS),
            seed=whole("--seed", seed, 0, LARGEST_SEED),
            warnings=tuple(dict.fromkeys(warnings)),
            pinned=pinned_keys,
        )

    def trial(self, values: Case) -> Trial:
        return Trial(self.scenario, values, self.plant, self.controller)

    def save(self, folder: Path) -> Record:
        """Writes its files. Returns the rest of it, for the study's JSON file."""
        write_files(folder, scenario_files(self.scenario) | (self.controller.files if self.controller else {}))
        return {
            "mjnav": __version__,
            "scene": self.scenario.name,
            "controller": self.scenario.controller.name,
            **controller_record(self.controller),
            **{key: getattr(self, key) for key in _PLAIN},
            "ranges": self.ranges,
            "pinned": self.pinned,
            "warnings": self.warnings,
        }

    @classmethod
    def read(cls, folder: Path, scenario: Scenario, record: Record) -> Self:
        return cls(
            scenario=scenario,
            controller=read_controller(folder, scenario, record, fingerprint="", commands_in=()),
            ranges=[Range(**each) for each in record["ranges"]],
            warnings=tuple(record["warnings"]),
            pinned=dict(record.get("pinned", {})),
            **typed(cls, {key: record[key] for key in _PLAIN}),
        )


_PLAIN = ("plant", "start_clearance", "margin", "budget", "seed")


class Search(Study[R]):
    def __init__(self, question: Question) -> None:
        self.question = question
        self.scenario = question.scenario
        self.warnings = question.warnings
        self.budget = question.budget
        self.cases = Cases(question.scenario, question.ranges, question.start_clearance, question.controller)

    def warn_if_nothing_varies(self, consequence: str) -> None:
        """Add a warning if there is only one case."""
        if not self.cases.is_single:
            return
        warning = f"Nothing varies, so {consequence}: give --range or --random-starts."
        if self.question.controller:
            warning += " If the controller draws random numbers, give it the attribute is_random = True."
        self.warnings += (warning,)

    def options(self) -> Record:
        question = self.question
        return {
            "--range": question.ranges,
            "--controller": question.controller and question.controller.fingerprint,
            **{f"--{key.replace('_', '-')}": getattr(question, key) for key in _PLAIN},
        }

    def file_names(self) -> Iterable[str]:
        return self.question.controller.files if self.question.controller else ()


class Ledger:
    """Runs each set of values once, and counts it against the budget."""

    def __init__(self, runner: Runner, question: Question) -> None:
        self._runner = runner
        self._question = question
        self.known: dict[str, Outcome] = {}
        self.reserve = 0
        """Rollouts that are kept for later."""

    @property
    def spent(self) -> int:
        return len(self.known)

    @property
    def left(self) -> int:
        return max(self._question.budget - self.spent - self.reserve, 0)

    def outcomes(self, wanted: Sequence[Case]) -> list[Outcome]:
        """In order. The list is cut short where the budget ends."""
        keys = [key_of(values) for values in wanted]
        new = {key: values for key, values in zip(keys, wanted, strict=True) if key not in self.known}
        if affordable := list(new)[: self.left]:
            answers = self._runner.outcomes(affordable, lambda key: self._question.trial(new[key]).without_log())
            self.known.update(zip(affordable, answers, strict=True))
        answered = next((index for index, key in enumerate(keys) if key not in self.known), len(keys))
        return [self.known[key] for key in keys[:answered]]


def key_of(values: dict[str, Any]) -> str:
    """It follows from the values, so a journal cannot answer for a search that has taken another course."""
    return hashlib.sha256(repr(values).encode()).hexdigest()[:20]
