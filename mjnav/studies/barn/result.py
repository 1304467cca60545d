"""What the BARN challenge gives back, and its folder."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from mjnav import __version__
from mjnav.results.folder import SCENARIO, read_scenario
from mjnav.results.json_files import json_bytes, read_json, reading, typed
from mjnav.results.store import Kind
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import scenario_files
from mjnav.studies.barn.rules import DIFFERENCES, TEST_WORLDS
from mjnav.studies.packing import PackedController, controller_record, read_controller
from mjnav.studies.trial import Trial
from mjnav.support.displayable import Displayable
from mjnav.support.files import write_files
from mjnav.support.tables import Columns, columns_of

_REMEDY = "run mjnav barn again"


class Crossing(NamedTuple):
    """One world of the challenge.

    Attributes:
        world: Its number.
        verdict: As for an `Outcome`.
        time: On the challenge's clock, when the run ended. None if it could not be run.
        optimal_time: That of the world's reference path at 2 m/s.
        score: At most 0.5, and 0 unless it was crossed.
        min_clearance: In metres. None if it could not be run.
        reason: Why it ended so, in words.
        path: Enough of its points for a picture.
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
    """What `barn` gives.

    Attributes:
        worlds: How each went.
        scenarios: By the world's number.
        overrides: The keys that were changed, with their values as text.
        controller: A user's own, as it was sent to the workers. Its content is internal.
        warnings: What the worlds' files and the keys left out or overruled.
    """

    worlds: list[Crossing]
    scenarios: dict[int, Scenario]
    overrides: dict[str, Any]
    controller: PackedController | None
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        crossed = sum(each.score > 0 for each in self.worlds)
        return f"<Challenge: score {self.score:.4f}, {crossed} of {len(self.worlds)} worlds crossed>"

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
        """The first world's. The others differ only in their obstacles."""
        return self.scenarios[self.worlds[0].world]

    def command(self, world: int, folder: Path = Path()) -> str:
        """A shell command that repeats one world with a video.

        Args:
            world: Its number.
            folder: Where the challenge is saved. By default the command is to be run there.
        """
        trial = Trial(self.scenarios[world], {}, "mujoco", self.controller)
        command = trial.command(f"{subfolder_of(world)}/{SCENARIO}")
        return command if folder == Path() else f"cd {shlex.quote(str(folder))} && {command}"


def subfolder_of(world: int) -> str:
    return f"world_{int(world)}"


def _write(challenge: Challenge, folder: Path) -> None:
    for world, scenario in challenge.scenarios.items():
        write_files(folder / subfolder_of(world), scenario_files(scenario))
    if challenge.controller:
        write_files(folder, challenge.controller.files)
    record = {
        "score": challenge.score,
        "test_set_score": challenge.test_set_score,
        "mjnav": __version__,
        "controller": challenge.scenario.controller.name,
        **controller_record(challenge.controller),
        "overrides": challenge.overrides,
        "differences": DIFFERENCES,
        "warnings": challenge.warnings,
        "worlds": challenge.worlds,
    }
    (folder / BARN.marker).write_bytes(json_bytes(record))


def _subfolders(folder: Path) -> list[str]:
    with reading(folder / BARN.marker, _REMEDY):
        return [subfolder_of(each["world"]) for each in read_json(folder / BARN.marker)["worlds"]]


def _read(folder: Path) -> Challenge:
    scenarios = [read_scenario(folder / name, _REMEDY) for name in _subfolders(folder)]
    with reading(folder / BARN.marker, _REMEDY):
        record = read_json(folder / BARN.marker)
        worlds = [Crossing(**typed(Crossing, each)) for each in record["worlds"]]
        return Challenge(
            worlds=worlds,
            scenarios={each.world: scenario for each, scenario in zip(worlds, scenarios, strict=True)},
            overrides=dict(record["overrides"]),
            controller=read_controller(folder, scenarios[0], record, fingerprint="", commands_in=()),
            warnings=tuple(record["warnings"]),
        )


BARN: Kind[Challenge] = Kind(
    name="barn", result_type=Challenge, marker="barn.json", read=_read, write=_write, subfolders=_subfolders
)
