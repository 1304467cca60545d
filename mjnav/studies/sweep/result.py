"""What a sweep gives back, and the rates that it supports."""

import dataclasses
import functools
import heapq
from collections.abc import Iterator
from typing import Any

from mjnav.results.outcome import PENDING, Outcome
from mjnav.studies.rates import Rate, Tally, tally
from mjnav.studies.sweep.plan import Plan
from mjnav.studies.sweep.table import cells, columns
from mjnav.support.displayable import Displayable
from mjnav.support.numbers import floored
from mjnav.support.tables import Columns, columns_of


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayable):
    """What `sweep` gives.

    `rows`, `table`, `success`, `collisions`, `min_clearance`, `warnings`, `is_finished` and `plot` are public. In an
    unfinished sweep, the intervals allow for the rollouts still to come going either way.

    Attributes:
        plan: What was to be run.
        outcomes: One for each row, finished or not.
    """

    plan: Plan
    outcomes: list[Outcome]

    def __repr__(self) -> str:
        verdicts = ", ".join(f"{count:,} {verdict}" for verdict, count in self.overall.verdicts.most_common())
        clearance = "" if self.min_clearance is None else f", min clearance {floored(self.min_clearance, 4)} m"
        return f"<Sweep of {self.plan.scenario.name}: {verdicts}{clearance}>"

    @functools.cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The finished ones, as in `results.csv`, with None for an empty cell."""
        names = columns(self.plan)
        return [dict(zip(names, cells(self.plan, *each), strict=True)) for each in self.finished()]

    @property
    def table(self) -> Columns:
        """A row for each finished rollout, as in `results.csv`."""
        return columns_of(self.rows, columns(self.plan))

    @property
    def is_finished(self) -> bool:
        """Whether every rollout has been run."""
        return not self.overall.verdicts[PENDING]

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the scenario's files and keys left out or overruled, in any combination."""
        return self.plan.warnings

    def finished(self) -> Iterator[tuple[int, Outcome]]:
        """Each row that has been run, with its outcome."""
        return ((row, outcome) for row, outcome in enumerate(self.outcomes) if outcome.verdict != PENDING)

    @property
    def success(self) -> Rate:
        """Of the random starts, those that reached the goal in every combination. Without any, of the rollouts."""
        return tally(self.worst_by_start).success

    @property
    def collisions(self) -> Rate:
        """Of the random starts, those that collided in any combination. Without any, of the rollouts."""
        return tally(self.worst_by_start).collisions

    @property
    def min_clearance(self) -> float | None:
        """None if no rollout could be judged."""
        return self.overall.min_clearance

    @functools.cached_property
    def overall(self) -> Tally:
        return tally(self.outcomes)

    @functools.cached_property
    def worst_by_start(self) -> list[Outcome]:
        """Rollouts from one start are not independent, so pooling them would make an interval too narrow."""
        count = len(self.plan.starts) or len(self.outcomes)
        return [min(self.outcomes[start::count], key=lambda outcome: outcome.severity) for start in range(count)]

    def of_combination(self, index: int) -> Tally:
        """The verdicts and the least clearance of one combination of the varied values.

        Args:
            index: Which, from 0, in the order of the rows.
        """
        size = self.plan.per_combination
        return tally(self.outcomes[index * size : (index + 1) * size])

    def worst_rows(self, count: int) -> list[int]:
        """The numbers of the worst rows, collisions first.

        Args:
            count: The most to give.
        """
        return heapq.nsmallest(count, range(len(self.outcomes)), key=lambda row: self.outcomes[row].severity)
