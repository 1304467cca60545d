"""One scenario under several controllers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, count

from mjnav.results.outcome import TABLE_HEADER, outcome_of, reasons_of, table_row
from mjnav.rollout.description import plant_name, tone_of
from mjnav.rollout.result import Rollout, Verdict
from mjnav.support.description import Description, KeyFigure
from mjnav.support.displayable import Displayable
from mjnav.support.messages import once_with_sources
from mjnav.support.tables import Columns, columns_of
from mjnav.support.text import listed
from mjnav.world.sources import with_unchecked

SUBFOLDER = re.compile(r"[a-z0-9][a-z0-9_-]{0,59}")
"""The name of a run's subfolder. Lower case suits every file system, and without dots it cannot be a file's name."""


@dataclass(frozen=True, eq=False, repr=False)
class Lineup(Displayable):
    """The result of `versus`: one scenario under several controllers.

    Attributes:
        rollouts: The runs by label, in the order that was asked for. They share a world, a plant and a rate.
    """

    rollouts: dict[str, Rollout]

    _view = "mjnav.studies.versus.view"

    def __repr__(self) -> str:
        verdicts = [f"{label} {rollout.verdict}" for label, rollout in self.rollouts.items()]
        return f"<Lineup: {listed(verdicts)}>"

    def describe(self) -> Description:
        """Return a row of figures for each controller, and the reasons why any did not reach the goal."""
        rollouts = list(self.rollouts.values())
        first = rollouts[0]
        reached = sum(each.verdict == Verdict.REACHED for each in rollouts)
        unchecked = list(dict.fromkeys(solid for each in rollouts for solid in each.unchecked))
        guarantee = KeyFigure(
            "guaranteed",
            "none",
            f"Every controller is sampled at {first.scenario.hardware.rate:g} Hz, and the theorem needs continuous "
            "control, so these runs are evidence, not proof.",
            "Clearance is the minimum along the whole path, rounded down. "
            "Effort is the integral of the square of the force, until the run ends.",
        )
        return Description(
            subject=f"{first.scenario.name} · {plant_name(first)} plant",
            headline=with_unchecked(f"{reached} of {len(rollouts)} reached", unchecked),
            tone=tone_of(*rollouts),
            sentences=reasons_of(self.rollouts),
            figures=[guarantee],
            table=[
                ("controller", *TABLE_HEADER),
                *((label, *table_row(each)) for label, each in self.rollouts.items()),
            ],
            warnings=self._warnings(),
        )

    def _warnings(self) -> list[str]:
        """Return each warning and note once, after the labels of the controllers that it concerns."""
        warnings = {label: rollout.describe().warnings for label, rollout in self.rollouts.items()}
        return once_with_sources((label, warning) for label in warnings for warning in warnings[label])

    @property
    def table(self) -> Columns:
        """A row for each `controller`, by its label, with its `Outcome`."""
        return columns_of([{"controller": label} | outcome_of(each)._asdict() for label, each in self.rollouts.items()])


def distinct(names: Iterable[str]) -> list[str]:
    """Return the names, with a number added to each one that repeats an earlier name."""
    taken: list[str] = []
    for name in names:
        numbered = (f"{name}-{number}" for number in count(2))
        taken.append(next(choice for choice in chain([name], numbered) if choice not in taken))
    return taken


def subfolders_for(labels: Iterable[str]) -> list[str]:
    """Return a distinct subfolder for each label, matching `SUBFOLDER`."""
    names = [re.sub(r"[^a-z0-9-]+", "_", label.lower())[-40:].strip("_-") for label in labels]
    return distinct(name or "controller" for name in names)
