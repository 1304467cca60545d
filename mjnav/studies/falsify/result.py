"""The result of `falsify`."""

import dataclasses
import functools

from mjnav.rollout.result import Rollout
from mjnav.studies.falsify.description import describe_falsification
from mjnav.studies.rates import Tally, tally
from mjnav.studies.search.cases import CaseResult
from mjnav.studies.search.problem import SearchProblem
from mjnav.studies.search.shrinking import FactorRole
from mjnav.support.description import Description
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Falsification(Displayable):
    """The result of `falsify`. Each case has its `values` by key, and an `outcome`.

    Attributes:
        question: The inputs of the search. It is internal, as is `overall`.
        cases: Every case that was run, in order.
        worst: The case with the least clearance. Among collisions it is the `mildest`.
        rollout: The worst case with its full log, or None if no case could be run to its end.
        mildest: The failure, moved back towards the scene's own values.
        roles: Whether that failure needs each factor that was varied.
        warnings: The warnings and notes about the scenario and the search.
        rollouts: How many rollouts were run.
    """

    question: SearchProblem
    cases: list[CaseResult]
    worst: CaseResult
    rollout: Rollout | None
    mildest: CaseResult | None
    roles: dict[str, FactorRole]
    warnings: tuple[str, ...]

    _view = "mjnav.studies.falsify.view"

    def __repr__(self) -> str:
        if self.found:
            finding = "found a failure"
        elif self.reached:
            finding = "found nothing"
        else:
            finding = "nothing arrived"
        unjudged = f", {self.unjudged:,} not judged" if self.unjudged else ""
        return f"<Falsification of {self.question.scenario.name}: {finding} in {self.rollouts:,} rollouts{unjudged}>"

    def describe(self) -> Description:
        """Return what was found, the worst case, and the factors that it needs."""
        return describe_falsification(self)

    @property
    def table(self) -> Columns:
        """A row for each rollout, in order: the keys that were varied, and its `Outcome`."""
        return columns_of([case.row() for case in self.cases])

    @property
    def found(self) -> bool:
        """Whether a rollout collided or came within the margin. If none did, the scene may still be unsafe."""
        return self.first_failure is not None

    @property
    def rollouts(self) -> int:
        return len(self.cases)

    @property
    def reached(self) -> int:
        """How many rollouts reached the goal. If none did, finding no failure says little."""
        return self.overall.success.hits

    @property
    def first_failure(self) -> int | None:
        """The number, from 1, of the first rollout that failed, or None if none did."""
        for number, case in enumerate(self.cases, 1):
            if case.outcome.is_within(self.question.margin):
                return number
        return None

    @property
    def unjudged(self) -> int:
        """How many rollouts diverged or could not be run. They are neither failures nor passes."""
        return self.overall.unjudged

    @functools.cached_property
    def overall(self) -> Tally:
        """The verdicts of all the rollouts."""
        return tally([case.outcome for case in self.cases])
