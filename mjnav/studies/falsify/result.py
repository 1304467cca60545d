"""What the search gives back."""

import dataclasses
import functools

from mjnav.rollout.result import Rollout
from mjnav.studies.cases import Tried
from mjnav.studies.falsify.shrinking import Role
from mjnav.studies.rates import Tally, tally
from mjnav.studies.search import Question
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Falsification(Displayable):
    """What `falsify` gives. A case has its `values` by key, and an `outcome`.

    Attributes:
        question: What was searched. It is internal, as is `overall`.
        cases: Every one that was run, in order.
        worst: The case with the least clearance. Among collisions it is the `mildest`.
        rollout: The worst case in full, unless no case could be run to its end.
        mildest: The failure, moved back towards the scene's own values.
        roles: Whether that failure needs each thing that was varied.
        warnings: What the scenario's files and keys left out or overruled.
        rollouts: How many were run.
    """

    question: Question
    cases: list[Tried]
    worst: Tried
    rollout: Rollout | None
    mildest: Tried | None
    roles: dict[str, Role]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        found = "found a failure" if self.found else "found nothing"
        if not self.found and not self.reached:
            found = "nothing arrived"
        unjudged = f", {self.unjudged:,} not judged" if self.unjudged else ""
        return f"<Falsification of {self.question.scenario.name}: {found} in {self.rollouts:,} rollouts{unjudged}>"

    @property
    def table(self) -> Columns:
        """A row for each rollout, in order: the keys that were varied, and its `Outcome`."""
        return columns_of([each.row() for each in self.cases])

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
        """The count of rollouts until one."""
        margin = self.question.margin
        return next((count for count, each in enumerate(self.cases, 1) if each.outcome.is_within(margin)), None)

    @property
    def unjudged(self) -> int:
        """Rollouts that diverged or could not be run. They are neither failures nor passes."""
        return self.overall.unjudged

    @functools.cached_property
    def overall(self) -> Tally:
        return tally([each.outcome for each in self.cases])
