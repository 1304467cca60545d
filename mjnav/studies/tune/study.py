"""Optimise the gains on a few cases, add the cases that break the best gains, and validate them on fresh cases."""

import dataclasses
from collections.abc import Collection

import numpy as np
from cmaes import CMA

from mjnav.controllers.choice import ControllerChoice, parameters_of
from mjnav.errors import InputError
from mjnav.jit import Array
from mjnav.results.json_files import Record
from mjnav.scenario.flags import Settings
from mjnav.setup.prepare import prepare
from mjnav.studies.driver import Runner
from mjnav.studies.search.adversary import attack
from mjnav.studies.search.cases import CaseResult, CaseRunner, CaseSpace, run_cases
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.search.shrinking import ROLLOUTS_PER_FACTOR
from mjnav.studies.search.study import RolloutBudget, SearchStudy
from mjnav.studies.tune.candidates import Candidate, CandidatePool
from mjnav.studies.tune.diagnosis import explain_failure, explain_impossible_margin, passes
from mjnav.studies.tune.folder import TUNE
from mjnav.studies.tune.gain_space import GainSpace
from mjnav.studies.tune.removed_failure import find_removed_failure, with_rollouts
from mjnav.studies.tune.result import AFTER, BEFORE, MAX_HOLDOUT_SAMPLES, Holdout, TunedGains, TuningStep
from mjnav.support.messages import note

_DEFAULT_DWELL = 2.0
_MIN_BUDGET = 10
_POPULATION_SIZE = 8
_INITIAL_SIGMA = 0.1
"""CMA-ES's first step size, as a fraction of each gain's interval."""
_GENERATIONS_BETWEEN_ATTACKS = 3
_MAX_GENERATIONS = 60
_HOLDOUT_ROUND_SIZE = 100


@dataclasses.dataclass(frozen=True)
class _Allocation:
    """How the budget is divided, in rollouts."""

    typical_cases: int
    optimisation: int
    short_attack: int
    """The rollouts for each search for a failure of the best candidate, during the optimisation."""
    long_attack: int
    """The rollouts for each search for a failure of a candidate, before its validation."""
    holdout: int
    before: int
    """The rollouts for the scene's own gains, on the first cases of the holdout."""
    diagnosis: int

    @classmethod
    def of(cls, budget: int, space: CaseSpace) -> "_Allocation":
        """Divide a budget."""
        if space.has_one_case:
            return cls(1, budget, short_attack=0, long_attack=0, holdout=1, before=1, diagnosis=0)
        holdout = max(budget // 6, 1)
        return cls(
            typical_cases=min(2 + budget // 500, 6),
            optimisation=budget * 45 // 100,
            short_attack=budget // 100,
            long_attack=budget // 25,
            holdout=holdout,
            before=max(holdout // 5, 1),
            diagnosis=min(budget // 40, ROLLOUTS_PER_FACTOR * len(space.nominal_factors())),
        )

    @property
    def final_stages(self) -> int:
        """The rollouts that must remain after the search."""
        return self.holdout + self.before + self.diagnosis


class TuneStudy(SearchStudy[TunedGains]):
    """The search for the fastest gains that keep the margin."""

    kind = TUNE
    subfolders = (BEFORE, AFTER)

    def __init__(self, problem: SearchProblem, controller: ControllerChoice, keep: Collection[str] = ()) -> None:
        if problem.budget < _MIN_BUDGET:
            raise InputError(f"--budget: tuning needs at least {_MIN_BUDGET} rollouts, and does well with thousands")
        super().__init__(_with_dwell(problem))
        nominal = prepare(self.scenario)
        parameters = parameters_of(self.scenario.controller.name if controller is None else controller)
        self.gain_space = GainSpace(nominal, problem.ranges, parameters, keep)
        self.impossible_because = explain_impossible_margin(problem, nominal)
        self.headroom = max(problem.margin / 2, max(robot.radius for robot in nominal.scenario.robots) / 4, 1e-3)
        self.warnings += self.gain_space.warnings
        self.warn_if_nothing_varies("the gains fit this one trip")

    def options(self) -> Record:
        return super().options() | {"--keep": list(self.gain_space.searched)}

    def run(self, runner: Runner) -> TunedGains:
        return _Tuner(self, RolloutBudget(runner, self.problem)).result()


def _with_dwell(problem: SearchProblem) -> SearchProblem:
    """Give the scenario a dwell if it has none, so that gains which overshoot the goal do not pass."""
    if problem.scenario.dwell:
        return problem
    message = (
        f"To count as settled a robot must stay at its goal, so the tuned scenario has dwell = {_DEFAULT_DWELL:g}."
    )
    return dataclasses.replace(
        problem,
        scenario=problem.scenario.updated({"dwell": _DEFAULT_DWELL}),
        pinned=problem.pinned | {"dwell": _DEFAULT_DWELL},
        warnings=(*problem.warnings, note(message)),
    )


class _Tuner:
    """The state of one run of the study."""

    def __init__(self, study: TuneStudy, budget: RolloutBudget) -> None:
        problem = study.problem
        self._study = study
        self._budget = budget
        self._margin = problem.margin
        self._allocation = _Allocation.of(problem.budget, study.space)
        self._steps: list[TuningStep] = []
        # The holdout has its own random generator, which the search never draws from.
        self._generator, self._holdout_generator = np.random.default_rng(problem.seed).spawn(2)
        typical = [study.space.draw(self._generator) for _ in range(self._allocation.typical_cases)]
        self._pool = CandidatePool(budget.run, typical, self._margin, study.headroom, problem.scenario.duration)

    def result(self) -> TunedGains:
        """Run every stage."""
        study = self._study
        self._budget.reserved = self._allocation.final_stages
        self._pool.add([self._candidate_at(study.gain_space.initial_point)])
        if not study.impossible_because:
            self._optimise()
        chosen, holdout = self._validate()
        self._budget.reserved = 0
        before = run_cases(self._budget.run, [case.values for case in holdout.cases[: self._allocation.before]])
        failure_reasons = study.impossible_because or self._failure_reasons(chosen, holdout)
        warnings = list(study.warnings)
        at_bounds = study.gain_space.keys_at_bounds(chosen.point)
        if at_bounds and not failure_reasons:
            warnings.append(f"The search ended at its bounds for {', '.join(at_bounds)}: faster gains may lie beyond.")
        removed = None
        if not failure_reasons:
            removed = find_removed_failure(before, self._results_with(chosen.settings), self._budget.run, study.problem)
        if removed:
            removed, differences = with_rollouts(removed, study.problem, chosen.settings)
            warnings += differences
        return TunedGains(
            question=study.problem,
            settings=chosen.settings,
            holdout=holdout,
            before=Holdout(before, self._margin),
            binds=tuple(failure_reasons),
            rollouts=self._budget.spent,
            unjudged=sum(not each.outcome.is_judged for each in self._budget.results),
            trades=self._pool.summaries(chosen),
            steps=self._steps,
            warnings=tuple(warnings),
            removed=removed,
        )

    def _results_with(self, settings: Settings) -> list[CaseResult]:
        """Return every case that has been run with these gains, in any stage, with only the keys that vary."""
        varied = self._pool.cases[0].keys()
        results = []
        for values, outcome in self._budget.results:
            case = {key: value for key, value in values.items() if key in varied}
            if values == settings | case:
                results.append(CaseResult(case, outcome))
        return results

    def _candidate_at(self, point: Array) -> Candidate:
        return Candidate(point, self._study.gain_space.settings_at(point))

    def _runner_with(self, settings: Settings) -> CaseRunner:
        """Return a function that runs cases with these gains."""
        return lambda cases: self._budget.run([settings | case for case in cases])

    def _optimise(self) -> None:
        """Run CMA-ES on the ranks of the candidates, and attack the best one every few generations."""
        start = self._study.gain_space.initial_point
        bounds = np.tile([0.0, 1.0], (len(start), 1))
        seed = int(self._generator.integers(2**32))
        optimiser = CMA(start, _INITIAL_SIGMA, bounds, seed=seed, population_size=_POPULATION_SIZE)
        for generation in range(_MAX_GENERATIONS):
            if generation % _GENERATIONS_BETWEEN_ATTACKS == 0:
                self._attack(self._pool.best(), self._allocation.short_attack)
            population = [self._candidate_at(optimiser.ask()) for _ in range(_POPULATION_SIZE)]
            if not self._pool.add(population) or self._budget.spent > self._allocation.optimisation:
                return
            ranked = sorted(population, key=self._pool.cost)
            optimiser.tell([(candidate.point, rank) for rank, candidate in enumerate(ranked)])

    def _attack(self, candidate: Candidate, rollouts: int) -> None:
        """Search for a case that the candidate fails, and add what is found to the hard cases."""
        pool = self._pool
        results: list[CaseResult] = []
        if rollouts:
            for latest in attack(self._study.space, self._runner_with(candidate.settings), self._generator):
                results += latest
                if len(results) >= rollouts or any(each.outcome.is_within(self._margin) for each in latest):
                    break
        pool.add_hard_cases(candidate, results)
        step = TuningStep(self._budget.spent, pool.mean_time(candidate), candidate.clearance, pool.hard_case_count)
        self._steps.append(step)

    def _best_after_attacks(self) -> Candidate:
        """Return a candidate that still ranks first after a long attack on it."""
        attacked = None
        while True:
            best = self._pool.best()
            if best is attacked:
                return best
            self._attack(best, 0 if self._pool.cost(best).unsafe else self._allocation.long_attack)
            attacked = best

    def _validate(self) -> tuple[Candidate, Holdout]:
        """Run the best candidate on fresh cases. If one fails and the budget allows, keep that case and try again."""
        for attempts_left in reversed(range(MAX_HOLDOUT_SAMPLES)):
            self._budget.reserved = self._allocation.final_stages
            candidate = self._best_after_attacks()
            self._budget.reserved -= self._allocation.holdout
            can_retry = attempts_left > 0 and not (self._pool.cost(candidate).unsafe or self._study.space.has_one_case)
            results, should_retry = self._run_holdout(candidate, can_retry)
            if not should_retry:
                break
            self._pool.add_hard_cases(candidate, results)
        return candidate, Holdout(results, self._margin)

    def _run_holdout(self, candidate: Candidate, can_retry: bool) -> tuple[list[CaseResult], bool]:
        """Run one sample of fresh cases. Return the results, and whether the sample was abandoned after a failure."""
        allocation = self._allocation
        results: list[CaseResult] = []
        for first in range(0, allocation.holdout, _HOLDOUT_ROUND_SIZE):
            count = min(_HOLDOUT_ROUND_SIZE, allocation.holdout - first)
            cases = [self._study.space.draw(self._holdout_generator) for _ in range(count)]
            results += run_cases(self._runner_with(candidate.settings), cases)
            has_failed = not all(passes(each.outcome, self._margin) for each in results)
            if has_failed and can_retry and self._budget.remaining > allocation.holdout + allocation.short_attack:
                return results, True
        return results, False

    def _failure_reasons(self, chosen: Candidate, holdout: Holdout) -> list[str]:
        """Return sentences on why the chosen gains do not pass, or none if they do."""
        was_unsafe_in_search = self._pool.cost(chosen).unsafe
        if holdout.passes and not was_unsafe_in_search:
            return []
        in_search = [CaseResult(self._pool.cases[index], outcome) for index, outcome in chosen.outcomes.items()]
        failures = [each for each in (*in_search, *holdout.cases) if not passes(each.outcome, self._margin)]
        worst = min(failures, key=lambda each: (not each.outcome.is_within(self._margin), each.outcome.severity))
        sentences = explain_failure(self._study.space, worst, self._runner_with(chosen.settings), self._margin)
        if not was_unsafe_in_search and chosen.always_arrives:
            sentences.append("Only the fresh cases showed this, so a larger --budget may find gains that pass.")
        return sentences
