"""The folder of one run. A result with several runs has such a subfolder for each."""

from pathlib import Path

from mjnav.errors import InputError
from mjnav.results.comparison import Comparison
from mjnav.results.json_files import reading
from mjnav.results.lineup import Lineup
from mjnav.results.run_files import CSV, EXPLORATION, LOG, SUMMARY, read_run_files, write_run_files
from mjnav.rollout.result import Rollout
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import SIDE_FILES, read_toml, write_scenario

SCENARIO = "scenario.toml"
SCENE = "scene.xml"
REPORT = "report.html"
VIDEO = "rollout.mp4"
STILL = "rollout.png"
INPUT_FILES = (SCENARIO, SCENE, *SIDE_FILES)
RUN_FILES = (SUMMARY, LOG, CSV, EXPLORATION, REPORT, VIDEO, STILL, *INPUT_FILES)

Result = Rollout | Comparison | Lineup
"""The results that keep whole logs, so that a video can be made of them."""


def write_rollout(folder: Path, rollout: Rollout, scene_xml: str, *, csv: bool = False) -> None:
    """Write a run's scenario, MJCF scene, log and summary."""
    folder.mkdir(exist_ok=True)
    write_scenario(folder, rollout.scenario)
    (folder / SCENE).write_text(scene_xml, encoding="utf-8")
    write_run_files(folder, rollout, csv=csv)


def read_rollout(folder: Path) -> Rollout:
    """Read the run that `write_rollout` wrote."""
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: it holds no finished run ({SUMMARY} is missing): name the --out of a run")
    return read_run_files(folder, read_scenario(folder))


def read_scenario(folder: Path, remedy: str = "run the scenario again") -> Scenario:
    """Read a saved scenario. `remedy` ends the error message if it cannot be read."""
    with reading(folder / SCENARIO, remedy):
        return Scenario(**read_toml(folder / SCENARIO))
