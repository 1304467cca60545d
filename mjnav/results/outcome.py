"""The summary of a rollout that is one row in a table of many."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mjnav.rollout.result import Rollout, Verdict
from mjnav.support.messages import once_with_sources
from mjnav.support.numbers import ceiled, floored, number

ERROR = "error"
"""In place of a verdict, for a rollout that could not be run to its end."""
PENDING = "pending"
"""In place of a verdict, for a rollout that an unfinished study has yet to run."""
UNJUDGED = (Verdict.DIVERGED.value, ERROR, PENDING)
"""The verdicts that say nothing about safety."""
TABLE_HEADER = ("verdict", "clearance (m)", "arrival (s)", "peak (N)", "effort (N²s)")
"""The columns of `table_row`."""
_MAX_REASON_LENGTH = 1000


class Outcome(NamedTuple):
    """How one rollout of a study ended. A figure that does not exist, or cannot be trusted, is None.

    Attributes:
        verdict: A run's verdict, or "error" if it could not be run to its end.
        min_clearance: The minimum clearance, in metres.
        arrival_time: The time at which the last robot arrived, in seconds.
        peak_force: The largest force applied, in newtons.
        effort: The integral of |force|^2 over time, in N^2 s.
        goal_error: The largest distance of any robot from its goal at the end, in metres.
        reason: The reason for the verdict, in words.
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
        """Whether a rollout could have ended like this. An outcome from an edited file may not be consistent."""
        if self.verdict == Verdict.REACHED:
            return (self.min_clearance or 0) > 0
        return self.verdict in (*Verdict, ERROR)

    @property
    def is_judged(self) -> bool:
        """Whether the verdict says anything about safety."""
        return self.verdict not in UNJUDGED

    def is_within(self, margin: float) -> bool:
        """Return whether the robot collided, or came closer to anything than `margin`.

        Args:
            margin: The smallest acceptable clearance, in metres.
        """
        return self.verdict == Verdict.COLLIDED or (self.min_clearance is not None and self.min_clearance < margin)

    @property
    def severity(self) -> tuple[int, float]:
        """A sort key that puts collisions first, then rollouts that were not judged, then failures to arrive."""
        ranks = {Verdict.COLLIDED.value: 0, **dict.fromkeys(UNJUDGED, 1), Verdict.REACHED.value: 3}
        return ranks.get(self.verdict, 2), self.min_clearance or 0.0


def failed(cause: str) -> Outcome:
    """Return the outcome of a rollout that could not be run to its end."""
    return Outcome(ERROR, reason=_one_line(cause))


def outcome_of(rollout: Rollout) -> Outcome:
    """Summarise a rollout. One that diverged gets no figures."""
    verdict = rollout.verdict.value
    reason = _one_line(rollout.reason)
    if verdict in UNJUDGED:
        return Outcome(verdict, reason=reason)
    return Outcome(
        verdict=verdict,
        min_clearance=_finite_or_none(rollout.min_clearance),
        arrival_time=_finite_or_none(_last_arrival(rollout)),
        peak_force=_finite_or_none(rollout.peak_force),
        effort=_finite_or_none(rollout.effort),
        goal_error=_finite_or_none(rollout.goal_error),
        reason=reason,
    )


def table_row(rollout: Rollout) -> tuple[str, ...]:
    """Return a run's cells under `TABLE_HEADER`. The arrival time is given only if the verdict is `reached`."""
    verdict = rollout.verdict.value
    if verdict == Verdict.DIVERGED:
        return verdict, "-", "-", "-", "-"
    arrival = number(_last_arrival(rollout), 4) if verdict == Verdict.REACHED else "-"
    return verdict, floored(rollout.min_clearance, 4), arrival, ceiled(rollout.peak_force, 4), number(rollout.effort)


def reasons_of(rollouts: Mapping[str, Rollout]) -> list[str]:
    """Return each reason for not reaching the goal, after the labels of the runs that have it."""
    failures = {label: rollout for label, rollout in rollouts.items() if rollout.verdict != Verdict.REACHED}
    return once_with_sources((label, rollout.reason) for label, rollout in failures.items())


def _last_arrival(rollout: Rollout) -> float:
    """Return the time at which the last robot arrived (s), or NaN if some robot did not."""
    times = [math.nan if time is None else time for time in rollout.arrival_times]
    return max(times) if all(map(math.isfinite, times)) else math.nan


def _finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text[:_MAX_REASON_LENGTH])
