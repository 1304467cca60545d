"""Putting results and scenes on disk."""

import os
from pathlib import Path

from mjnav.files import refuse_to_replace, write_text
from mjnav.plants.engine.export import QUICK, Export, export_scene
from mjnav.rollout.comparison import Comparison
from mjnav.rollout.destination import claim, staged
from mjnav.rollout.folder import REPORT, Result, read_result, write_comparison, write_rollout
from mjnav.scenario.model import Scenario
from mjnav.visuals.report import report_html


def save(result: Result, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False) -> None:
    """Write a rollout's or a comparison's folder, with its report."""
    folder = Path(folder)
    claim(folder, overwrite, comparison=isinstance(result, Comparison))
    with staged(folder, overwrite) as scratch:
        if isinstance(result, Comparison):
            write_comparison(scratch, result, export_scene(result.mujoco.scenario, effort=QUICK).xml, csv=csv)
        else:
            write_rollout(scratch, result, export_scene(result.scenario, effort=QUICK).xml, csv=csv)
        (scratch / REPORT).write_text(report_html(result), encoding="utf-8")


def read(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that `save`, `mjnav run` or `mjnav compare` wrote."""
    return read_result(Path(folder))


def write_export(scenario: Scenario, path: Path, *, plain: bool, overwrite: bool) -> Export:
    refuse_to_replace(path, overwrite)
    exported = export_scene(scenario, plain=plain)
    write_text(path, exported.xml)
    return exported


def export(scenario: Scenario, path: str | os.PathLike[str], *, plain: bool = False, overwrite: bool = False) -> None:
    """Write a self-contained MJCF file. `plain` gives it ordinary motors and no plugins."""
    write_export(scenario, Path(path), plain=plain, overwrite=overwrite)
