"""How a rollout ended, in the few figures that a table of many has room for."""

import math
from typing import NamedTuple

from mjnav.rollout.result import Rollout, Verdict

ERROR = "error"
"""In place of a verdict, for a rollout that could not be run to its end."""
PENDING = "pending"
"""In place of a verdict, for a rollout that an unfinished study has yet to run."""
UNJUDGED = (Verdict.DIVERGED.value, ERROR, PENDING)
"""These say nothing about safety."""
_LONGEST_REASON = 1000


class Outcome(NamedTuple):
    """How one rollout of a study ended. A figure that does not exist, or cannot be trusted, is None.

    Attributes:
        verdict: A run's verdict, or "error" if it could not be run to its end.
        min_clearance: In metres.
        arrival_time: The last robot's, in seconds.
        peak_force: In newtons.
        effort: The integral of |force|^2 over time.
        goal_error: The worst robot's distance from its goal at the end.
        reason: Why it ended so, in words.
    """

    verdict: str
    min_clearance: float | None = None
    arrival_time: float | None = None
    peak_force: float | None = None
    effort: float | None = None
    goal_error: float | None = None
    reason: str = ""

    @property
    def is_consistent(self) -> bool:
        """False for one that no rollout could have had, as in a file that was edited."""
        if self.verdict == Verdict.REACHED:
            return (self.min_clearance or 0) > 0
        return self.verdict in (*Verdict, ERROR)

    @property
    def is_judged(self) -> bool:
        return self.verdict not in UNJUDGED

    def is_within(self, margin: float) -> bool:
        """Whether it collided, or came too close to anything.

        Args:
            margin: The least clearance that is not too close, in metres.
        """
        return self.verdict == Verdict.COLLIDED or (self.min_clearance is not None and self.min_clearance < margin)

    @property
    def severity(self) -> tuple[int, float]:
        """Sorts the worst first: collisions, then what could not be judged, then failures to arrive."""
        ranks = {Verdict.COLLIDED.value: 0, **dict.fromkeys(UNJUDGED, 1), Verdict.REACHED.value: 3}
        return ranks.get(self.verdict, 2), self.min_clearance or 0.0


def failed(cause: str) -> Outcome:
    return Outcome(ERROR, reason=_one_line(cause))


def outcome_of(rollout: Rollout) -> Outcome:
    verdict = rollout.verdict.value
    reason = _one_line(rollout.reason)
    if verdict in UNJUDGED:
        return Outcome(verdict, reason=reason)
    arrivals = [math.nan if time is None else time for time in rollout.arrival_times]
    arrival = max(arrivals) if all(map(math.isfinite, arrivals)) else math.nan
    figures = rollout.min_clearance, arrival, rollout.peak_force, rollout.effort, rollout.goal_error
    return Outcome._make([verdict, *(figure if math.isfinite(figure) else None for figure in figures), reason])


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text[:_LONGEST_REASON])
