"""`plot`: a report's plots of saved or fresh runs, as a figure for a paper."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from mjnav.api import STORE
from mjnav.errors import InputError
from mjnav.results.comparison import Comparison
from mjnav.results.folder import REPORT, SUMMARY, Result
from mjnav.results.lineup import Lineup, distinct
from mjnav.rollout.description import plant_name
from mjnav.rollout.result import Rollout
from mjnav.support.files import refuse_to_replace
from mjnav.support.text import counted, listed
from mjnav.visuals.plots.printing import PrintedFigure, figure_for_print, format_of, write_figure
from mjnav.visuals.plots.runs import labelled

RunSource = Result | str | os.PathLike[str]


def plot(
    *runs: RunSource | Sequence[RunSource],
    panel: str | Sequence[str] = "path",
    out: str | os.PathLike[str] | None = None,
    width: float = 3.5,
    labels: str | Sequence[str] = (),
    overwrite: bool = False,
) -> Figure:
    """Draw one of a report's plots for a paper, with the runs overlaid.

    Args:
        *runs: Each is a `Rollout`, `Comparison` or `Lineup`, a folder that holds one, or a list of those.
        panel: The plot's name, such as "path", "clearance" or a log channel's. Several names give one figure.
        out: A file to write, whose name ends in `.pdf`, `.svg` or `.png`. A PDF has embedded TrueType fonts.
        width: The figure's width, in inches. The text keeps its size, so include the figure without scaling it.
        labels: The legend's entry for each run. Maths goes between dollar signs. By default, the folder's name.
        overwrite: Whether to replace a file that is already there.

    Returns:
        A new Matplotlib figure. Pyplot does not know of it.
    """
    sources = [source for each in runs for source in (each if isinstance(each, list | tuple) else [each])]
    path = None if out is None else Path(out)
    printed = write_plot(sources, _as_list(panel), path, width, _as_list(labels), overwrite)
    for warning in printed.warnings:
        warnings.warn(warning, stacklevel=2)
    return printed.figure


def _as_list(names: str | Sequence[str]) -> list[str]:
    return [str(name) for name in names] if isinstance(names, list | tuple) else [str(names)]


def write_plot(
    sources: Sequence[object], panels: list[str], path: Path | None, width: float, labels: list[str], overwrite: bool
) -> PrintedFigure:
    """Draw and write a figure as `plot` does, and return it with its captions and warnings."""
    if path:
        format_of(path)
        refuse_to_replace(path, overwrite)
    names, rollouts = _named_rollouts(sources)
    if labels and len(labels) != len(rollouts):
        raise InputError(
            f"--label: {counted(len(labels), 'label')} for {counted(len(rollouts), 'run')} ({listed(names)}): "
            "give one for each run, in that order"
        )
    runs = labelled(zip(labels or names, rollouts, strict=True))
    printed = figure_for_print(runs, panels, width, typeset=[label.strip() for label in labels])
    if labels and len(runs) == 1:
        printed.warnings.append("--label is not used: a legend names the runs only if there are several.")
    for run in runs:
        if run.rollout.verdict == "diverged":
            printed.warnings.append(f"Do not rely on the curves of {run.label}, which diverged.")
    if path:
        write_figure(printed.figure, path)
    return printed


def _named_rollouts(sources: Sequence[object]) -> tuple[list[str], list[Rollout]]:
    """Return a distinct name for every run of the sources, and the runs."""
    if not sources:
        raise InputError("plot needs a run: give a Rollout, or the folder of one")
    names = []
    rollouts = []
    for source in sources:
        name, result = _opened(source)
        for part, rollout in _rollouts_of(result).items():
            is_named_by_part = part and len(sources) == 1
            names.append(part if is_named_by_part else f"{name or rollout.scenario.name} {part}".strip())
            rollouts.append(rollout)
    return distinct(names), rollouts


def _opened(source: object) -> tuple[str, Result]:
    """Return a folder's name and its result. A result that is given as it is has no name."""
    if isinstance(source, Result):
        return "", source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"plot needs a Rollout, Comparison or Lineup, or its folder, not a {type(source).__name__}")
    folder = Path(source)
    kind = STORE.kind_in(folder)
    if issubclass(kind.result_type, Result):
        return folder.resolve().name, STORE.read(folder)
    saved_runs = [str(folder / name) for name in kind.subfolders(folder) if (folder / name / SUMMARY).is_file()]
    remedy = f"plot {' or '.join(saved_runs)}" if saved_runs else f"repeat one with its command in {folder / REPORT}"
    raise InputError(f"{folder}: it was written by mjnav {kind.name}, and is not a run: {remedy}")


def _rollouts_of(result: Result) -> dict[str, Rollout]:
    """Return a result's runs by name. A single run's name is empty."""
    if isinstance(result, Lineup):
        return result.rollouts
    if isinstance(result, Comparison):
        return {plant_name(result.mujoco): result.mujoco, plant_name(result.analytic): result.analytic}
    return {"": result}
