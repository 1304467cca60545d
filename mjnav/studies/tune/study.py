"""Evolve gains on a few cases, add the cases that break the leader, and judge the survivor on fresh ones."""

import dataclasses
from collections.abc import Collection, Sequence

import numpy as np
from cmaes import CMA

from mjnav.controllers.choice import ControllerChoice, parameters_of
from mjnav.errors import InputError
from mjnav.scenario.flags import Settings
from mjnav.setup.prepare import prepare
from mjnav.studies.cases import Case, Cases, Judge, Tried
from mjnav.studies.driver import Runner
from mjnav.studies.falsify.adversary import attack
from mjnav.studies.falsify.shrinking import ROLLOUTS_FOR_A_KEY
from mjnav.studies.search import Ledger, Question, Search
from mjnav.studies.tune.binding import beyond_any_gains, passes, what_binds
from mjnav.studies.tune.contest import Candidate, Contest, always_arrives
from mjnav.studies.tune.folder import TUNE
from mjnav.studies.tune.knobs import Knobs
from mjnav.studies.tune.result import HOLDOUTS, Holdout, Step, TunedGains

_DWELL = 2.0
_LEAST_BUDGET = 10
_BROOD = 8
_FIRST_STEP = 0.1
_GENERATIONS_BETWEEN_ATTACKS = 3
_MOST_GENERATIONS = 60
_HOLDOUT_ROUND = 100


@dataclasses.dataclass(frozen=True)
class _Shares:
    """How a budget of rollouts is divided."""

    typical: int
    evolving: int
    short_attack: int
    long_attack: int
    holdout: int
    before: int
    explaining: int

    @classmethod
    def of(cls, budget: int, cases: Cases) -> "_Shares":
        if cases.is_single:
            return cls(1, budget, 0, 0, 1, 1, 0)
        holdout = max(budget // 6, 1)
        return cls(
            typical=min(2 + budget // 500, 6),
            evolving=budget * 45 // 100,
            short_attack=budget // 100,
            long_attack=budget // 25,
            holdout=holdout,
            before=max(holdout // 5, 1),
            explaining=min(budget // 40, ROLLOUTS_FOR_A_KEY * len(cases.own_parts())),
        )


class TuneStudy(Search[TunedGains]):
    kind = TUNE

    def __init__(self, question: Question, controller: ControllerChoice, keep: Collection[str] = ()) -> None:
        if question.budget < _LEAST_BUDGET:
            raise InputError(f"--budget: tuning needs at least {_LEAST_BUDGET} rollouts, and does well with thousands")
        super().__init__(_settling(question))
        own = prepare(self.scenario)
        name = self.scenario.controller.name
        parameters = parameters_of(name if controller is None else controller)
        self.knobs = Knobs(own, question.ranges, parameters, keep)
        self.hopeless = beyond_any_gains(question, own)
        self.headroom = max(question.margin / 2, max(robot.radius for robot in own.scenario.robots) / 4, 1e-3)
        self.warnings += self.knobs.warnings
        self.warn_if_nothing_varies("the gains fit this one trip")

    def options(self) -> dict[str, object]:
        return super().options() | {"--keep": list(self.knobs.searched)}

    def run(self, runner: Runner) -> TunedGains:
        return _Tuner(self, Ledger(runner, self.question)).result()


def _settling(question: Question) -> Question:
    if question.scenario.dwell:
        return question
    note = f"To count as settled a robot must stay at its goal, so the tuned scenario has dwell = {_DWELL:g}."
    scenario = question.scenario.updated({"dwell": _DWELL})
    pinned = question.pinned | {"dwell": _DWELL}
    return dataclasses.replace(question, scenario=scenario, pinned=pinned, warnings=(*question.warnings, note))


class _Tuner:
    """One run of the study."""

    def __init__(self, study: TuneStudy, ledger: Ledger) -> None:
        question = study.question
        self._study = study
        self._ledger = ledger
        self._margin = question.margin
        self._shares = _Shares.of(question.budget, study.cases)
        self._steps: list[Step] = []
        # The holdout has a stream of its own, which the search never draws from.
        self._generator, self._fresh = np.random.default_rng(question.seed).spawn(2)
        typical = [study.cases.draw(self._generator) for _ in range(self._shares.typical)]
        self._contest = Contest(ledger.outcomes, typical, self._margin, study.headroom, question.scenario.duration)

    def result(self) -> TunedGains:
        study = self._study
        shares = self._shares
        self._ledger.reserve = shares.holdout + shares.before + shares.explaining
        self._contest.enter([self._candidate(study.knobs.start)])
        if not study.hopeless:
            self._evolve()
        chosen, holdout = self._confirm()
        self._ledger.reserve = 0
        before = self._tried({}, [each.values for each in holdout.cases[: shares.before]])
        binds = study.hopeless or self._binds(chosen, holdout)
        warnings = list(study.warnings)
        if not binds and (bounded := study.knobs.at_their_bounds(chosen.point)):
            warnings.append(f"The search ended at its bounds for {', '.join(bounded)}: faster gains may lie beyond.")
        return TunedGains(
            question=study.question,
            settings=chosen.settings,
            holdout=holdout,
            before=Holdout(before, self._margin),
            binds=tuple(binds),
            rollouts=self._ledger.spent,
            unjudged=sum(not outcome.is_judged for outcome in self._ledger.known.values()),
            trades=self._contest.trades(chosen),
            steps=self._steps,
            warnings=tuple(warnings),
        )

    def _candidate(self, point: np.ndarray) -> Candidate:
        return Candidate(point, self._study.knobs.settings(point))

    def _judge(self, settings: Settings) -> Judge:
        return lambda cases: self._ledger.outcomes([settings | case for case in cases])

    def _tried(self, settings: Settings, cases: Sequence[Case]) -> list[Tried]:
        return [Tried(*pair) for pair in zip(cases, self._judge(settings)(cases), strict=False)]

    def _evolve(self) -> None:
        start = self._study.knobs.start
        bounds = np.tile([0.0, 1.0], (len(start), 1))
        seed = int(self._generator.integers(2**32))
        optimiser = CMA(start, _FIRST_STEP, bounds, seed=seed, population_size=_BROOD)
        for generation in range(_MOST_GENERATIONS):
            if generation % _GENERATIONS_BETWEEN_ATTACKS == 0:
                self._attack(self._contest.leader(), self._shares.short_attack)
            brood = [self._candidate(optimiser.ask()) for _ in range(_BROOD)]
            if not self._contest.enter(brood) or self._ledger.spent > self._shares.evolving:
                return
            optimiser.tell([(each.point, rank) for rank, each in enumerate(sorted(brood, key=self._contest.cost))])

    def _attack(self, candidate: Candidate, rollouts: int) -> None:
        """Look for a case that it fails, and keep what is found."""
        contest = self._contest
        tried: list[Tried] = []
        for latest in attack(self._study.cases, self._judge(candidate.settings), self._generator) if rollouts else ():
            tried += latest
            if len(tried) >= rollouts or any(each.outcome.is_within(self._margin) for each in latest):
                break
        contest.learn(candidate, tried)
        self._steps.append(Step(self._ledger.spent, contest.time(candidate), candidate.clearance, contest.hard_cases))

    def _survivor(self) -> Candidate:
        """The candidate that still leads after a long attack on it."""
        attacked = None
        while (leader := self._contest.leader()) is not attacked:
            self._attack(leader, 0 if self._contest.cost(leader).unsafe else self._shares.long_attack)
            attacked = leader
        return leader

    def _confirm(self) -> tuple[Candidate, Holdout]:
        """A holdout with a failure in it is given to the search and drawn anew, while the budget allows."""
        shares = self._shares
        for chances_left in reversed(range(HOLDOUTS)):
            self._ledger.reserve = shares.holdout + shares.before + shares.explaining
            survivor = self._survivor()
            may_learn = chances_left and not self._contest.cost(survivor).unsafe and not self._study.cases.is_single
            self._ledger.reserve -= shares.holdout
            tried: list[Tried] = []
            for first in range(0, shares.holdout, _HOLDOUT_ROUND):
                count = min(_HOLDOUT_ROUND, shares.holdout - first)
                tried += self._tried(survivor.settings, [self._study.cases.draw(self._fresh) for _ in range(count)])
                has_failed = not all(passes(each.outcome, self._margin) for each in tried)
                if has_failed and may_learn and self._ledger.left > shares.holdout + shares.short_attack:
                    self._contest.learn(survivor, tried)
                    break
            else:
                break
        return survivor, Holdout(tried, self._margin)

    def _binds(self, chosen: Candidate, holdout: Holdout) -> list[str]:
        if holdout.passes and not self._contest.cost(chosen).unsafe:
            return []
        known = [Tried(self._contest.cases[number], outcome) for number, outcome in chosen.outcomes.items()]
        failures = [each for each in (*known, *holdout.cases) if not passes(each.outcome, self._margin)]
        worst = min(failures, key=lambda each: (not each.outcome.is_within(self._margin), each.outcome.severity))
        sentences = what_binds(self._study.cases, worst, self._judge(chosen.settings), self._margin)
        if not self._contest.cost(chosen).unsafe and always_arrives(chosen):
            sentences.append("Only the holdout showed this, so a larger --budget may find gains that pass.")
        return sentences
