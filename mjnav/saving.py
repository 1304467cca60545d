"""Putting results and scenes on disk."""

import os
from collections.abc import Sequence
from pathlib import Path

from mjnav.plants.engine.export import QUICK, Export, export_scene
from mjnav.results.comparison import Comparison
from mjnav.results.destination import claim, staged
from mjnav.results.folder import PLANTS, REPORT, Result, read_result, write_comparison, write_lineup, write_rollout
from mjnav.results.lineup import Lineup, subfolders_for
from mjnav.scenario.model import Scenario
from mjnav.support.files import refuse_to_replace, write_text
from mjnav.visuals.lineup import lineup_html
from mjnav.visuals.report import report_html


def save(result: Result, folder: str | os.PathLike[str], *, csv: bool = False, overwrite: bool = False) -> None:
    """Write the folder of a rollout, a comparison or a lineup, with its report."""
    folder = Path(folder)
    claim(folder, overwrite, subfolders=_subfolders(result))
    with staged(folder, overwrite) as scratch:
        page = lineup_html(result) if isinstance(result, Lineup) else report_html(result)
        (scratch / REPORT).write_text(page, encoding="utf-8")
        if isinstance(result, Lineup):
            write_lineup(scratch, result, [_scene_xml(each.scenario) for each in result.rollouts.values()], csv=csv)
        elif isinstance(result, Comparison):
            write_comparison(scratch, result, _scene_xml(result.mujoco.scenario), csv=csv)
        else:
            write_rollout(scratch, result, _scene_xml(result.scenario), csv=csv)


def _subfolders(result: Result) -> Sequence[str]:
    if isinstance(result, Lineup):
        return subfolders_for(result.rollouts)
    return PLANTS if isinstance(result, Comparison) else ()


def _scene_xml(scenario: Scenario) -> str:
    return export_scene(scenario, effort=QUICK).xml


def read(folder: str | os.PathLike[str]) -> Result:
    """Open a folder that `save`, `mjnav run`, `compare` or `versus` wrote."""
    return read_result(Path(folder))


def write_export(scenario: Scenario, path: Path, *, plain: bool, overwrite: bool) -> Export:
    refuse_to_replace(path, overwrite)
    exported = export_scene(scenario, plain=plain)
    write_text(path, exported.xml)
    return exported


def export(scenario: Scenario, path: str | os.PathLike[str], *, plain: bool = False, overwrite: bool = False) -> None:
    """Write a self-contained MJCF file. `plain` gives it ordinary motors and no plugins."""
    write_export(scenario, Path(path), plain=plain, overwrite=overwrite)
