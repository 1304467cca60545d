"""One rollout for each world, timed and scored by the challenge's rules."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mjnav.controllers.choice import BUILT_IN, ControllerChoice
from mjnav.results.json_files import Record
from mjnav.results.outcome import Outcome
from mjnav.rollout.result import Verdict
from mjnav.scenario.toml_file import fingerprint, literal
from mjnav.setup.prepare import prepare
from mjnav.studies.barn import rules
from mjnav.studies.barn.folder import BARN
from mjnav.studies.barn.result import Challenge, Crossing, subfolder_of
from mjnav.studies.driver import Runner, Study
from mjnav.studies.packing import pack
from mjnav.studies.randomness import SEED_KEY, depends_on_seed, nth_seed
from mjnav.studies.trial import TracedOutcome, Trial

_MAX_PATH_POINTS = 60


class BarnStudy(Study[Challenge]):
    """The BARN challenge on the worlds in one folder."""

    kind = BARN

    def __init__(
        self, folder: Path, worlds: Iterable[int] | None, overrides: Mapping[str, Any], controller: ControllerChoice
    ) -> None:
        numbers = rules.world_numbers(folder, worlds)
        self._optimal_times = {number: rules.optimal_time(folder, number) for number in numbers}
        self._overrides = {key: literal(value) for key, value in overrides.items() if key != "force"}
        # Finding the way is part of the challenge, so a user's controller gets no planner unless a route is set.
        has_planner = controller is None or controller in BUILT_IN
        self._scenarios = {}
        warnings: dict[str, str] = {}
        for number in numbers:
            scenario = rules.scenario_of(folder, number, overrides, has_planner=has_planner)
            scenario, self.controller = pack(scenario, controller)
            if depends_on_seed(scenario, self.controller):
                scenario = scenario.updated({SEED_KEY: nth_seed(scenario, number)})
            self._scenarios[number] = scenario
            for warning in prepare(self._scenarios[number]).warnings:
                # Keep only one of the warnings that differ in nothing but their numbers.
                warnings.setdefault(re.sub(r"\d+", "", warning), warning)
        self.scenario = self._scenarios[numbers[0]].model_copy(update={"name": "barn"})
        self.warnings = tuple(warnings.values())
        self.budget = len(numbers)
        self.subfolders = tuple(map(subfolder_of, numbers))

    def options(self) -> Record:
        return {
            "--worlds": [[number, fingerprint(scenario)] for number, scenario in self._scenarios.items()],
            "--controller": self.controller and self.controller.fingerprint,
        }

    def run(self, runner: Runner) -> Challenge:
        numbers = list(self._scenarios)
        outcomes = runner.outcomes(numbers, self._trial)
        worlds = [self._crossing(number, outcome) for number, outcome in zip(numbers, outcomes, strict=True)]
        return Challenge(worlds, self._scenarios, self._overrides, self.controller, self.warnings)

    def _trial(self, number: int) -> Trial:
        # The time is read from the log, so the log interval is short whatever the user has set.
        overrides = {"simulation.log_interval": 0.01}
        return Trial(self._scenarios[number], overrides, "mujoco", self.controller, is_traced=True)

    def _crossing(self, number: int, outcome: Outcome) -> Crossing:
        """Time and score one rollout."""
        optimal = self._optimal_times[number]
        if not isinstance(outcome, TracedOutcome):
            return Crossing(number, outcome.verdict, None, optimal, 0.0, None, outcome.reason, [])
        trace = np.array(outcome.trace)
        time = rules.time_on_the_clock(trace)
        verdict, reason = outcome.verdict, outcome.reason
        if verdict == Verdict.REACHED and time > rules.TIME_LIMIT:
            verdict = Verdict.TIMEOUT.value
            reason = f"It arrived after {time:.1f} s on the clock, and the limit is {rules.TIME_LIMIT:g} s."
        score = rules.score(time, optimal) if verdict == Verdict.REACHED else 0.0
        kept_rows = np.linspace(0, len(trace) - 1, min(len(trace), _MAX_PATH_POINTS)).astype(int)
        path = trace[kept_rows, 1:].round(2).tolist()
        return Crossing(number, verdict, time, optimal, score, outcome.min_clearance, reason, path)
