"""Choosing cases that may fail. Half of each round explores at random, and half refines a near miss with CMA-ES."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np
from cmaes import CMA

from mjnav.jit import Array
from mjnav.studies.search.cases import Case, CaseResult, CaseRunner, CaseSpace, run_cases

_ROUND_SIZE = 12
_POPULATION_SIZE = 6
"""How many cases of a round CMA-ES chooses."""
_INITIAL_SIGMA = 0.12
"""CMA-ES's first step size, as a fraction of each range."""
_PATIENCE = 3
"""After this many rounds without progress, CMA-ES restarts from another near miss."""
_PROGRESS_RATIO = 0.99
"""A round makes progress if it brings the clearance below this fraction of the lowest so far."""
_END_BIAS = 0.5
"""Random fractions are drawn this far beyond each end of a range and clipped, since failures gather at the ends."""
_MAX_PROPOSALS = 30
_MAX_RESTART_POINTS = 10 * _ROUND_SIZE

_by_clearance = attrgetter("clearance")


def attack(space: CaseSpace, run: CaseRunner, generator: np.random.Generator) -> Iterator[list[CaseResult]]:
    """Yield the results of each round, until the caller stops or the budget runs out."""
    restart_points: list[CaseResult] = []
    worst: CaseResult | None = None
    local: _LocalSearch | None = None
    while True:
        refined = local.ask() if local else []
        explored = [_explore(space, generator, worst) for _ in range(_ROUND_SIZE - len(refined))]
        results = run_cases(run, [*refined, *explored])
        yield results
        if len(results) < _ROUND_SIZE:
            return
        if local:
            local.tell(results[: len(refined)])
        worst = min([*results, worst] if worst else results, key=_by_clearance)
        restart_points = sorted([*restart_points, *results[len(refined) :]], key=_by_clearance)[:_MAX_RESTART_POINTS]
        should_restart = not local or local.is_stuck or restart_points[0].clearance < local.closest.clearance
        if space.dimensions and should_restart:
            local = _LocalSearch(space, restart_points.pop(0), generator)


def _explore(space: CaseSpace, generator: np.random.Generator, worst: CaseResult | None) -> Case:
    """Draw a case with a new start and seed. It often keeps the worst case's values, which tend to hurt anywhere."""
    count = len(space.ranges)
    fractions = generator.uniform(-_END_BIAS, 1 + _END_BIAS, count).clip(0, 1)
    if worst and generator.random() < 2 / 3:
        is_kept = generator.random(count) < 3 / 4
        fractions[is_kept] = space.point_of(worst.values)[:count][is_kept]
    return space.draw(generator, fractions)


class _LocalSearch:
    """CMA-ES that minimises the clearance, starting from one case and keeping that case's seed."""

    def __init__(self, space: CaseSpace, origin: CaseResult, generator: np.random.Generator) -> None:
        self.closest = origin
        self._space = space
        self._rounds_without_progress = 0
        self._points: list[Array] = []
        seed = int(generator.integers(2**32))
        self._optimiser = CMA(
            space.point_of(origin.values), _INITIAL_SIGMA, seed=seed, population_size=_POPULATION_SIZE
        )

    @property
    def is_stuck(self) -> bool:
        """Whether the clearance has stopped falling."""
        return self._rounds_without_progress >= _PATIENCE

    def ask(self) -> list[Case]:
        """Return the next generation of cases."""
        proposals = [self._propose() for _ in range(_POPULATION_SIZE)]
        self._points = [point for point, _ in proposals]
        return [case for _, case in proposals]

    def _propose(self) -> tuple[Array, Case]:
        """Sample a point whose start is clear, and return it with its case."""
        for _ in range(_MAX_PROPOSALS):
            point = self._optimiser.ask()
            case = self._space.case_at(point.clip(0, 1), seed_from=self.closest.values)
            if case:
                return point, case
        return self._space.point_of(self.closest.values), self.closest.values

    def tell(self, results: list[CaseResult]) -> None:
        """Update the search with the results of the cases from `ask`."""
        self._optimiser.tell([(point, each.clearance) for point, each in zip(self._points, results, strict=True)])
        closest = min(results, key=_by_clearance)
        if closest.clearance < _PROGRESS_RATIO * self.closest.clearance:
            self._rounds_without_progress = 0
        else:
            self._rounds_without_progress += 1
        self.closest = min(self.closest, closest, key=_by_clearance)
