"""The result of `sweep`."""

import dataclasses
import functools
import heapq
from collections.abc import Iterator
from typing import Any

from mjnav.results.outcome import PENDING, Outcome
from mjnav.studies.description import verdicts_text
from mjnav.studies.rates import Rate, Tally, tally
from mjnav.studies.sweep.description import describe_sweep
from mjnav.studies.sweep.plan import SweepPlan
from mjnav.studies.sweep.table import cells, columns
from mjnav.support.description import Description
from mjnav.support.displayable import Displayable
from mjnav.support.numbers import floored
from mjnav.support.tables import Columns, columns_of


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayable):
    """The result of `sweep`.

    `rows`, `table`, `success`, `collisions`, `min_clearance`, `warnings`, `is_finished` and `plot` are public. In an
    unfinished sweep, the intervals allow for the rollouts still to come going either way.

    Attributes:
        plan: The rollouts that were planned.
        outcomes: The outcome of each row. An unfinished row's verdict is "pending".
    """

    plan: SweepPlan
    outcomes: list[Outcome]

    _view = "mjnav.studies.sweep.view"

    def __repr__(self) -> str:
        verdicts = verdicts_text(self.overall.verdicts)
        clearance = "" if self.min_clearance is None else f", min clearance {floored(self.min_clearance, 4)} m"
        return f"<Sweep of {self.plan.scenario.name}: {verdicts}{clearance}>"

    def describe(self) -> Description:
        """Return the verdicts, the rates of success and of collision, and the worst row."""
        return describe_sweep(self)

    @functools.cached_property
    def rows(self) -> list[dict[str, Any]]:
        """The finished rows, as in `results.csv`, with None for an empty cell."""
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
        """The warnings and notes about the scenario, in any combination."""
        return self.plan.warnings

    def finished(self) -> Iterator[tuple[int, Outcome]]:
        """Yield the number and the outcome of each row that has been run."""
        return ((row, outcome) for row, outcome in enumerate(self.outcomes) if outcome.verdict != PENDING)

    @property
    def success(self) -> Rate:
        """The rate of random starts that reached the goal in every combination; without random starts, of rollouts."""
        return tally(self.worst_by_start).success

    @property
    def collisions(self) -> Rate:
        """The rate of random starts that collided in any combination; without random starts, of rollouts."""
        return tally(self.worst_by_start).collisions

    @property
    def min_clearance(self) -> float | None:
        """The minimum over all rollouts (m), or None if no rollout could be judged."""
        return self.overall.min_clearance

    @functools.cached_property
    def overall(self) -> Tally:
        """The verdicts of all the rollouts."""
        return tally(self.outcomes)

    @functools.cached_property
    def worst_by_start(self) -> list[Outcome]:
        """The worst outcome from each start. Rollouts from one start are not independent, so rates count them once."""
        count = len(self.plan.starts) or len(self.outcomes)
        return [min(self.outcomes[start::count], key=lambda outcome: outcome.severity) for start in range(count)]

    def of_combination(self, index: int) -> Tally:
        """Return the verdicts and the minimum clearance of one combination of the varied values.

        Args:
            index: The combination's number, from 0, in the order of the rows.
        """
        size = self.plan.per_combination
        return tally(self.outcomes[index * size : (index + 1) * size])

    def worst_rows(self, count: int) -> list[int]:
        """Return the numbers of the worst rows, collisions first.

        Args:
            count: The maximum number of rows to return.
        """
        return heapq.nsmallest(count, range(len(self.outcomes)), key=lambda row: self.outcomes[row].severity)
