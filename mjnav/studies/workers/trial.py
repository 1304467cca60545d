"""One rollout of a study: what a worker is sent, and the few figures that it sends back."""

import math
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

from mjnav.errors import InputError, SetupError
from mjnav.plants.running import Plant, run
from mjnav.results.folder import SCENARIO
from mjnav.rollout.result import Rollout, Verdict
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import literal
from mjnav.studies.workers.parcel import Parcel, opened

ERROR = "error"
"""In place of a verdict, for a rollout that could not be run to its end."""
UNJUDGED = (Verdict.DIVERGED.value, ERROR)
"""These say nothing about safety."""
_LONGEST_REASON = 1000


class Trial(NamedTuple):
    scenario: Scenario
    overrides: Mapping[str, Any]
    plant: Plant
    controller: Parcel | None

    def command(self, scenario_file: str = SCENARIO) -> str:
        """Repeats it with a video, from the study's folder."""
        words = ["mjnav", "run", scenario_file]
        for key, value in self.overrides.items():
            words += ["--set", f"{key}={literal(value)}"]
        if self.plant != "mujoco":
            words += ["--plant", self.plant]
        if self.controller:
            words = [*self.controller.environment, *words, "--controller", self.controller.option]
        return shlex.join([*words, "--video"])


class Outcome(NamedTuple):
    """A figure that does not exist, or cannot be trusted, is None."""

    verdict: str
    min_clearance: float | None = None
    arrival_time: float | None = None
    """The last robot's."""
    peak_force: float | None = None
    effort: float | None = None
    goal_error: float | None = None
    reason: str = ""

    @property
    def severity(self) -> tuple[int, float]:
        """Sorts the worst first: collisions, then what could not be judged, then failures to arrive."""
        ranks = {Verdict.COLLIDED.value: 0, **dict.fromkeys(UNJUDGED, 1), Verdict.REACHED.value: 3}
        return ranks.get(self.verdict, 2), self.min_clearance or 0.0


def perform(trial: Trial) -> Outcome:
    """Only a fault of the machine is raised, since it would spoil every other trial too."""
    try:
        with opened(trial.controller, trial.scenario) as controller:
            return _outcome_of(run(trial.scenario.updated(trial.overrides), trial.plant, controller))
    except SetupError:
        raise
    except InputError as error:
        return failed(f"It was refused: {error}")
    except Exception as error:
        return failed(f"It raised {type(error).__name__}: {error}")


def failed(cause: str) -> Outcome:
    return Outcome(ERROR, reason=_one_line(cause))


def _outcome_of(rollout: Rollout) -> Outcome:
    verdict, reason = rollout.verdict.value, _one_line(rollout.reason)
    if verdict in UNJUDGED:
        return Outcome(verdict, reason=reason)
    arrivals = [math.nan if time is None else time for time in rollout.arrival_times]
    arrival = max(arrivals) if all(map(math.isfinite, arrivals)) else math.nan
    figures = rollout.min_clearance, arrival, rollout.peak_force, rollout.effort, rollout.goal_error
    return Outcome._make([verdict, *(figure if math.isfinite(figure) else None for figure in figures), reason])


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text[:_LONGEST_REASON])
