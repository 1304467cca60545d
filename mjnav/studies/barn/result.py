"""The result of `barn`."""

import shlex
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from mjnav.results.folder import SCENARIO
from mjnav.scenario.model import Scenario
from mjnav.studies.barn.rules import BEST_SCORE, DIFFERENCES, TEST_WORLDS
from mjnav.studies.description import describe_study, tone_of_verdicts, verdicts_text
from mjnav.studies.packing import PackedController
from mjnav.studies.trial import Trial
from mjnav.support.description import Description, KeyFigure
from mjnav.support.displayable import Displayable
from mjnav.support.tables import Columns, columns_of

_LISTED_FAILURES = 5


class Crossing(NamedTuple):
    """The outcome in one world of the challenge.

    Attributes:
        world: The world's number.
        verdict: As for an `Outcome`.
        time: The time on the challenge's clock when the run ended (s), or None if the rollout was not judged.
        optimal_time: The time that the world's reference path takes at 2 m/s (s).
        score: At most 0.5, and 0 unless the world was crossed.
        min_clearance: The minimum clearance (m), or None if the rollout was not judged.
        reason: A sentence that explains the verdict.
        path: Up to 60 points (x, y) of the path, for a picture.
    """

    world: int
    verdict: str
    time: float | None
    optimal_time: float
    score: float
    min_clearance: float | None
    reason: str
    path: list[list[float]]


@dataclass(frozen=True, eq=False, repr=False)
class Challenge(Displayable):
    """The result of `barn`.

    Attributes:
        worlds: The outcome in each world.
        scenarios: Each world's scenario, by the world's number.
        overrides: The keys that were changed, with their values as text.
        controller: A user's controller as it was sent to the workers, or None. Its content is internal.
        warnings: The warnings and notes about the worlds' files and the keys.
    """

    worlds: list[Crossing]
    scenarios: dict[int, Scenario]
    overrides: dict[str, Any]
    controller: PackedController | None
    warnings: tuple[str, ...]

    _view = "mjnav.studies.barn.view"

    def __repr__(self) -> str:
        crossed = sum(each.score > 0 for each in self.worlds)
        return f"<Challenge: score {self.score:.4f}, {crossed} of {len(self.worlds)} worlds crossed>"

    def describe(self) -> Description:
        """Return the score over all the worlds and over the challenge's test worlds, and the first failures."""
        verdicts = Counter(each.verdict for each in self.worlds)
        figures = []
        if self.test_set_score is not None:
            detail = "the mean over worlds 0, 6, ... 294, which the challenge reports"
            figures.append(KeyFigure("test worlds", f"{self.test_set_score:.4f}", detail))
        figures.append(KeyFigure("worlds", f"{len(self.worlds)}: {verdicts_text(verdicts)}"))
        failures = [each for each in self.worlds if not each.score]
        figures += [KeyFigure(f"world {each.world}", each.verdict, each.reason) for each in failures[:_LISTED_FAILURES]]
        return describe_study(
            list(self.scenarios.values()),
            "mujoco",
            name="BARN",
            headline=f"score {self.score:.4f}, of at most {BEST_SCORE:g}",
            tone=tone_of_verdicts(verdicts),
            sentences=[DIFFERENCES],
            figures=figures,
            warnings=self.warnings,
        )

    @property
    def table(self) -> Columns:
        """A row for each world: its `Crossing`, without the path."""
        names = [name for name in Crossing._fields if name != "path"]
        return columns_of([each._asdict() for each in self.worlds], names)

    @property
    def score(self) -> float:
        """The mean over the worlds, at most 0.5."""
        return fmean(each.score for each in self.worlds)

    @property
    def test_set_score(self) -> float | None:
        """The mean over worlds 0, 6, ... 294, which the challenge reports. It is None unless all 50 were run."""
        scores = [each.score for each in self.worlds if each.world in TEST_WORLDS]
        return fmean(scores) if len(scores) == len(TEST_WORLDS) else None

    @property
    def scenario(self) -> Scenario:
        """The first world's scenario. The others differ only in their obstacles."""
        return self.scenarios[self.worlds[0].world]

    def command(self, world: int, folder: Path = Path()) -> str:
        """Return a shell command that repeats one world with a video.

        Args:
            world: The world's number.
            folder: Where the challenge is saved. By default the command is to be run there.
        """
        trial = Trial(self.scenarios[world], {}, "mujoco", self.controller)
        command = trial.command(f"{subfolder_of(world)}/{SCENARIO}")
        return command if folder == Path() else f"cd {shlex.quote(str(folder))} && {command}"


def subfolder_of(world: int) -> str:
    """Return the subfolder that holds one world's scenario."""
    return f"world_{int(world)}"
