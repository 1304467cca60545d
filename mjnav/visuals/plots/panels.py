"""The plots of a report. To add one, write a function that draws it, and list it in `PANELS`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mjnav.rollout.estimates import has_lyapunov_function
from mjnav.visuals.plots import actuation, channels, exploration, safety, signals, vehicles, worlds
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.runs import PlottedRun, Runs
from mjnav.visuals.plots.style import INK

_WIDTH = 4.9
"""The width of a plot, in inches. At this width the labels can still be read on a phone."""
_SQUARE = 4.7
"""The height of a picture of the world, in inches."""
_WIDE = 2.9
"""The height of a plot against time, in inches."""
_LEFT = 0.155
_RIGHT = 0.97


class Panel(NamedTuple):
    """One kind of plot."""

    title: str
    draw: Callable[[Axes, Runs], str]
    """Draws the runs on the axes, and returns the caption."""
    height: float = _WIDE
    suits: Callable[[PlottedRun], bool] = lambda run: True
    """Whether the plot is relevant to a run."""
    paired: bool = False
    """Whether the plot compares the two plants' runs of one scenario."""
    laws_only: bool = False
    """Whether the plot shows only runs of the adaptive law."""


class Plot(NamedTuple):
    """A finished figure, with its title and caption."""

    title: str
    figure: Figure
    caption: str


def _is_fleet(run: PlottedRun) -> bool:
    return run.robot_count > 1


def _has_lyapunov_function(run: PlottedRun) -> bool:
    return has_lyapunov_function(run.rollout.scenario)


def _has_position_error(run: PlottedRun) -> bool:
    rollout = run.rollout
    return not np.array_equal(
        rollout.channels.get("measured_position", rollout.position), rollout.position, equal_nan=True
    )


def _has_shapes(run: PlottedRun) -> bool:
    """Return whether the law knows of obstacles that are not spheres."""
    return len(run.setup.law.shapes.collars) > 0


def _is_alone_among_spheres(run: PlottedRun) -> bool:
    return not (_is_fleet(run) or _has_shapes(run))


PANELS = {
    "path": Panel("Path", worlds.real_world, _SQUARE),
    "model_path": Panel("Path in the model sphere world", worlds.model_world, _SQUARE, _has_shapes, laws_only=True),
    "close_up": Panel("Closest approach", safety.close_up, _SQUARE, _is_alone_among_spheres),
    "discovery": Panel("Map built from the scans", exploration.discovery, _SQUARE, exploration.has_a_lidar),
    "beams": Panel("Lidar at the closest approach", exploration.beams, _SQUARE, exploration.has_a_lidar),
    "leaders": Panel("Leaders", worlds.leaders, _SQUARE, _is_fleet),
    "initial": Panel("Initial configuration", worlds.initial_configuration, _SQUARE, lambda run: False),
    "clearance": Panel("Clearance", safety.clearance),
    "goal_error": Panel("Goal error", signals.goal_error),
    "position_error": Panel("Error in the measured position", signals.position_error, suits=_has_position_error),
    "state_gap": Panel("Gap between the plants: motion", signals.state_gap, paired=True),
    "estimate_gap": Panel("Gap between the plants: estimates", signals.estimate_gap, paired=True, laws_only=True),
    "force": Panel("Force", signals.force),
    "actuation": Panel(
        "Commanded and applied force", actuation.commanded_and_applied, suits=actuation.applied_force_differs
    ),
    "attitude": Panel("Attitude", vehicles.attitude, suits=vehicles.has_vehicle),
    "lyapunov": Panel("Lyapunov function V", signals.lyapunov, suits=_has_lyapunov_function, laws_only=True),
    "mass": Panel("Mass estimate", signals.mass_estimate, laws_only=True),
    "alpha": Panel("Drag estimate", signals.alpha_estimate, laws_only=True),
}


def _draw(panel: Panel, axes: Axes, runs: Runs) -> str:
    with np.errstate(all="ignore"):  # values that overflow in a diverged log are not drawn
        return panel.draw(axes, runs)


def _shown(panel: Panel, runs: Runs) -> Runs:
    return [run for run in runs if run.is_law or not panel.laws_only]


def panels_for(runs: Runs, *, paired: bool = False) -> dict[str, Panel]:
    """Return the panels that are relevant to the runs, by name: those of `PANELS`, then one for each log channel.

    A channel whose name is taken, such as a controller's state named "force", gets the suffix "_channel".
    """
    panels = {}
    for name, panel in PANELS.items():
        if any(map(panel.suits, _shown(panel, runs))) and (paired or not panel.paired):
            panels[name] = panel
    for name, labels in channels.plotted_channels(runs).items():
        draw = partial(channels.channel_plot, name, labels)
        panel = Panel(labels.title, draw, suits=partial(channels.has_channel, name))
        panels[f"{name}_channel" if name in panels else name] = panel
    return panels


def plot_all(runs: Runs, *, paired: bool = False) -> list[Plot]:
    """Return a figure for each panel that is relevant to the runs, which must share a world."""
    plots = []
    for panel in panels_for(runs, paired=paired).values():
        shown = _shown(panel, runs)
        figure = Figure((_WIDTH, panel.height))
        axes = figure.add_subplot()
        # Fixed margins line the plots up on the page, and take half the time of a layout engine.
        figure.subplots_adjust(left=_LEFT, right=_RIGHT, bottom=0.45 / panel.height, top=1 - 0.42 / panel.height)
        plots.append(Plot(panel.title, figure, _draw(panel, axes, shown)))
    return plots


def figure_of(cells: Sequence[tuple[str, str, Runs]]) -> Figure:
    """Return one figure with a row of plots. Each cell gives a title, a name in `PANELS`, and the runs."""
    title_height = 0.35 if any(title for title, _, _ in cells) else 0.0
    height = max(PANELS[name].height for _, name, _ in cells) + 0.05 + title_height
    figure = DisplayableFigure((_WIDTH * len(cells), height))
    for part, (title, name, runs) in zip(figure.subfigures(1, len(cells), squeeze=False).flat, cells, strict=True):
        part.suptitle(title, color=INK, fontsize=11, fontweight="bold", parse_math=False)
        axes = part.add_subplot()
        part.subplots_adjust(left=_LEFT, right=_RIGHT, bottom=0.5 / height, top=1 - (0.42 + title_height) / height)
        _draw(PANELS[name], axes, runs)
    return figure


def path_figure(runs: Runs) -> Figure:
    """Draw the paths alone, with no title."""
    return figure_of([("", "path", runs)])


def path_and_clearance_figure(runs: Runs) -> Figure:
    """Draw the paths beside the clearances."""
    return figure_of([("Path", "path", runs), ("Clearance", "clearance", runs)])
