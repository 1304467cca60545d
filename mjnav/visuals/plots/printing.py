"""A report's plots as one figure for a paper: at an exact width, as vectors, with embedded TrueType fonts."""

import math
from collections.abc import Collection, Sequence
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from mpl_toolkits.mplot3d import Axes3D

from mjnav.errors import InputError
from mjnav.support.files import replacing
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.panels import Panel, draw_panel, panels_for
from mjnav.visuals.plots.runs import Runs
from mjnav.visuals.plots.style import INK

_WIDTHS = (2.0, 40.0)
"""The narrowest and the widest figure, in inches. Labels do not fit in a narrower one."""
_MIN_PANEL_WIDTH = 3.0
"""Panels are put side by side only if each gets this many inches."""
_SIGNAL_ASPECT = 0.55
"""The height of a plot against time, without its legend, as a fraction of its width."""
_WORLD_ASPECT = 0.97
_METADATA: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
"""The formats, each with the metadata that makes the same figure give the same file."""
_LAYOUT_PASSES = 3
"""The margins of axes with a fixed aspect need several passes to settle."""
_DPI = 300
_LINE_SCALE = 0.8
_ZOOM_3D = 0.88


class PrintedFigure(NamedTuple):
    """A figure, with what the report would say below its panels, and a warning for each run that one leaves out."""

    figure: Figure
    captions: list[str]
    warnings: list[str]


def figure_for_print(runs: Runs, names: Sequence[str], width: float, typeset: Collection[str] = ()) -> PrintedFigure:
    """Draw the named panels in rows, `width` inches wide. Maths between dollar signs is set in the labels `typeset`."""
    if isinstance(width, bool) or not isinstance(width, Real) or not _WIDTHS[0] <= width <= _WIDTHS[1]:
        raise InputError(f"--width {width!r}: give {_WIDTHS[0]:g} to {_WIDTHS[1]:g} inches. A journal's column is 3.5")
    panels = _chosen_panels(runs, names)
    columns = max(min(int(width // _MIN_PANEL_WIDTH), len(panels)), 1)
    rows = math.ceil(len(panels) / columns)
    aspects = [_WORLD_ASPECT if panel.is_square else _SIGNAL_ASPECT for panel in panels.values()]
    heights = [width / columns * max(aspects[row * columns : (row + 1) * columns]) for row in range(rows)]
    layout = ConstrainedLayoutEngine(h_pad=0.06, compress=True)
    figure = DisplayableFigure((width, sum(heights)), layout=layout)
    grid = figure.add_gridspec(rows, columns, height_ratios=heights)
    printed = PrintedFigure(figure, [], [])
    for place, (name, panel) in enumerate(panels.items()):
        shown = [run for run in runs if panel.suits(run) and (run.is_law or not panel.laws_only)]
        printed.warnings.extend(
            f"{run.label} has no {name}, so it is left out there." for run in runs if run not in shown
        )
        if panel.shows_world:
            _require_one_world(name, shown)
        printed.captions.append(draw_panel(panel, figure.add_subplot(grid[place]), shown))
    _style_for_print(figure)
    _finish_legends(figure, rows, typeset)
    for _ in range(_LAYOUT_PASSES):
        layout.execute(figure)
    return printed


def _chosen_panels(runs: Runs, names: Sequence[str]) -> dict[str, Panel]:
    """Return the panels by name, or raise an error that lists those of these runs."""
    available = panels_for(runs, paired=_is_pair_of_plants(runs))
    for name in names or [""]:
        if not isinstance(name, str) or name not in available:
            whose = "this run has" if len(runs) == 1 else "these runs have"
            raise InputError(f"--panel {name}: {whose} no such panel: choose from {', '.join(available)}")
    return {name: available[name] for name in names}


def _is_pair_of_plants(runs: Runs) -> bool:
    """Return whether the runs are those of a comparison: the same robots and log on each plant."""
    if [run.rollout.plant for run in runs] != ["mujoco", "analytic"]:
        return False
    first, second = (run.rollout for run in runs)
    shared = min(len(first.time), len(second.time)) - 1
    return first.position.shape[1:] == second.position.shape[1:] and (first.time[:shared] == second.time[:shared]).all()


def _require_one_world(name: str, runs: Runs) -> None:
    """Refuse to draw a path among another run's obstacles, where it could look safer than it was."""
    first = runs[0].rollout.scenario
    for run in runs[1:]:
        scenario = run.rollout.scenario
        if (scenario.dimension, scenario.sources) != (first.dimension, first.sources):
            raise InputError(
                f"--panel {name}: {runs[0].label} and {run.label} have different obstacles: "
                "plot each alone, or choose a panel against time, such as clearance"
            )


def _style_for_print(figure: Figure) -> None:
    """Make every layer a vector, the lines finer and the labels darker than on a screen."""
    for artist in figure.findobj(lambda artist: artist.get_rasterized()):
        artist.set_rasterized(False)
    for axes in figure.axes:
        legend = axes.get_legend()
        for line in [*axes.lines, *(legend.get_lines() if legend else [])]:
            line.set(linewidth=_LINE_SCALE * line.get_linewidth(), markersize=_LINE_SCALE * line.get_markersize())
        axes.tick_params(labelcolor=INK)
        for axis in axes.findobj(Axis):
            axis.label.set_color(INK)
        if isinstance(axes, Axes3D):  # These were placed by hand, and the layout does not see their labels.
            axes.set_in_layout(True)
            axes.set_box_aspect(axes.get_box_aspect(), zoom=_ZOOM_3D)


def _finish_legends(figure: Figure, rows: int, typeset: Collection[str]) -> None:
    """Set the maths in the user's own labels, and make the figure taller by its legends."""
    legends = [legend for axes in figure.axes for legend in [axes.get_legend()] if legend]
    for legend in legends:
        for text in legend.get_texts():
            label = text.get_text().strip()
            text.set_parse_math(label in typeset)
            try:
                text.get_window_extent()
            except ValueError as error:
                problem = str(error).strip().splitlines()[-1]
                raise InputError(f"--label {label}: its maths cannot be read ({problem}). For $ write \\$") from None
    inches = max((legend.get_window_extent().height / figure.dpi for legend in legends), default=0)
    figure.set_figheight(figure.get_figheight() + rows * inches)


def format_of(path: Path) -> str:
    """Return the format that a file's name asks for, or raise an error that lists the formats."""
    name = path.suffix.lower().removeprefix(".")
    if name not in _METADATA:
        raise InputError(f"--out {path}: end the name with one of .{', .'.join(_METADATA)}")
    return name


def write_figure(figure: Figure, path: Path) -> None:
    """Write a figure at its exact size. Publishers refuse the Type 3 fonts that Matplotlib embeds by default."""
    name = format_of(path)
    settings = {"pdf.fonttype": 42, "svg.fonttype": "path", "svg.hashsalt": "mjnav", "savefig.bbox": "standard"}
    with matplotlib.rc_context(settings), replacing(path) as partial:  # type: ignore[arg-type]
        figure.savefig(partial, format=name, dpi=_DPI, metadata=_METADATA[name])
