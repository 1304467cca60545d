"""Choosing the cases to try. Half of each round explores, and half closes in on a near miss with CMA-ES."""

from collections.abc import Iterator

import numpy as np
from cmaes import CMA

from mjnav.jit import Array
from mjnav.studies.cases import Case, Cases, Judge, Tried

_ROUND = 12
_BROOD = 6
"""The cases of a round that CMA-ES chooses."""
_FIRST_STEP = 0.12
"""In widths of a range."""
_PATIENCE = 3
"""Rounds without progress, after which another near miss gets its turn."""
_PROGRESS = 0.99
_OVERHANG = 0.5
"""Shares are drawn this far beyond each end and clipped, since failures gather at the ends."""
_REDRAWS = 30


def attack(cases: Cases, judge: Judge, generator: np.random.Generator) -> Iterator[list[Tried]]:
    """Yields each round, for as long as the caller goes on and the judge answers."""
    untapped: list[Tried] = []
    worst: Tried | None = None
    descent: _Descent | None = None
    while True:
        near = descent.ask() if descent else []
        far = [_explore(cases, generator, worst) for _ in range(_ROUND - len(near))]
        asked = [*near, *far]
        tried = [Tried(*pair) for pair in zip(asked, judge(asked), strict=False)]
        yield tried
        if len(tried) < len(asked):
            return
        if descent:
            descent.tell(tried[: len(near)])
        worst = min([*tried, worst] if worst else tried, key=_clearance)
        untapped = sorted([*untapped, *tried[len(near) :]], key=_clearance)[: 10 * _ROUND]
        if cases.dimensions and (not descent or descent.is_stuck or untapped[0].clearance < descent.best.clearance):
            descent = _Descent(cases, untapped.pop(0), generator)


def _clearance(tried: Tried) -> float:
    return tried.clearance


def _explore(cases: Cases, generator: np.random.Generator, worst: Tried | None) -> Case:
    """A new start and new noise. The values are often those of the worst case, since what hurts there hurts here."""
    count = len(cases.ranges)
    shares = generator.uniform(-_OVERHANG, 1 + _OVERHANG, count).clip(0, 1)
    if worst and generator.random() < 2 / 3:
        is_kept = generator.random(count) < 3 / 4
        shares[is_kept] = cases.point_of(worst.values)[:count][is_kept]
    return cases.draw(generator, shares)


class _Descent:
    """CMA-ES from one case, whose noise it keeps."""

    def __init__(self, cases: Cases, origin: Tried, generator: np.random.Generator) -> None:
        self.best = origin
        self._cases = cases
        self._idle_rounds = 0
        self._points: list[Array] = []
        seed = int(generator.integers(2**32))
        self._optimiser = CMA(cases.point_of(origin.values), _FIRST_STEP, seed=seed, population_size=_BROOD)

    @property
    def is_stuck(self) -> bool:
        return self._idle_rounds >= _PATIENCE

    def ask(self) -> list[Case]:
        proposals = [self._propose() for _ in range(_BROOD)]
        self._points = [point for point, _ in proposals]
        return [case for _, case in proposals]

    def _propose(self) -> tuple[Array, Case]:
        for _ in range(_REDRAWS):
            point = self._optimiser.ask()
            if case := self._cases.at(point.clip(0, 1), self.best.values):
                return point, case
        return self._cases.point_of(self.best.values), self.best.values

    def tell(self, tried: list[Tried]) -> None:
        self._optimiser.tell([(point, each.clearance) for point, each in zip(self._points, tried, strict=True)])
        best = min(tried, key=_clearance)
        self._idle_rounds = 0 if best.clearance < _PROGRESS * self.best.clearance else self._idle_rounds + 1
        self.best = min(self.best, best, key=_clearance)
