"""One scenario under several controllers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

from mjnav.results.outcome import outcome_of
from mjnav.rollout.result import Rollout
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of
from mjnav.support.text import listed

SUBFOLDER = re.compile(r"[a-z0-9][a-z0-9_-]{0,59}")
"""Lower case and without dots, so that it is one name on every file system, and never a file's."""


@dataclass(frozen=True, eq=False, repr=False)
class Lineup(Displayable):
    """What `versus` gives: one scenario under several controllers.

    Attributes:
        rollouts: By label, in the order asked for. They share a world, a plant and a rate.
    """

    rollouts: dict[str, Rollout]

    def __repr__(self) -> str:
        verdicts = [f"{label} {rollout.verdict}" for label, rollout in self.rollouts.items()]
        return f"<Lineup: {listed(verdicts)}>"

    @property
    def table(self) -> Columns:
        """A row for each `controller`, by its label, with its `Outcome`."""
        return columns_of([{"controller": label} | outcome_of(each)._asdict() for label, each in self.rollouts.items()])


def distinct(names: Iterable[str]) -> list[str]:
    """With a number after each repeat."""
    taken: list[str] = []
    for name in names:
        choices = (name if attempt == 1 else f"{name}-{attempt}" for attempt in count(1))
        taken.append(next(choice for choice in choices if choice not in taken))
    return taken


def subfolders_for(labels: Iterable[str]) -> list[str]:
    return distinct(re.sub(r"[^a-z0-9-]+", "_", label.lower())[-40:].strip("_-") or "controller" for label in labels)
