"""The plots of a report. To add one, write a function that draws it, and list it in `PANELS`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mjnav.rollout.estimates import has_lyapunov_function
from mjnav.visuals.plots import actuation, channels, estimates, exploration, safety, signals, vehicles, worlds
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
_ENTRIES_THAT_FIT = 4
"""A legend with no more entries than this is not measured, which saves time."""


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
    is_in_report: bool = True
    """Whether a report has the plot. If not, only `mjnav plot` draws it."""
    shows_world: bool = False
    """Whether the plot draws obstacles, which the runs must then share."""

    @property
    def is_square(self) -> bool:
        return self.height == _SQUARE


class Plot(NamedTuple):
    """A finished figure, with its title and caption."""

    title: str
    figure: Figure
    caption: str


def _is_fleet(run: PlottedRun) -> bool:
    return run.robot_count > 1


def _is_simulated(run: PlottedRun) -> bool:
    return not run.rollout.is_audit


def _is_planar(run: PlottedRun) -> bool:
    return run.rollout.scenario.dimension == 2


def _has_vertical_force(run: PlottedRun) -> bool:
    return _is_simulated(run) and not _is_planar(run)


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


_world_panel = partial(Panel, height=_SQUARE, shows_world=True)

PANELS = {
    "path": _world_panel("Path", worlds.real_world),
    "model_path": _world_panel("Path in the model sphere world", worlds.model_world, suits=_has_shapes, laws_only=True),
    "approach": _world_panel("The approach", worlds.approach, is_in_report=False),
    "close_up": _world_panel("Closest approach", safety.close_up, suits=_is_alone_among_spheres),
    "discovery": _world_panel("Map built from the scans", exploration.discovery, suits=exploration.has_a_lidar),
    "beams": _world_panel("Lidar at the closest approach", exploration.beams, suits=exploration.has_a_lidar),
    "leaders": Panel("Leaders", worlds.leaders, _SQUARE, lambda run: _is_fleet(run) and _is_simulated(run)),
    "initial": _world_panel(
        "Initial configuration", worlds.initial_configuration, suits=_is_planar, is_in_report=False
    ),
    "clearance": Panel("Clearance", safety.clearance),
    "goal_error": Panel("Goal error", signals.goal_error),
    "position_error": Panel("Error in the measured position", signals.position_error, suits=_has_position_error),
    "state_gap": Panel("Gap between the plants: motion", signals.state_gap, paired=True),
    "estimate_gap": Panel("Gap between the plants: estimates", signals.estimate_gap, paired=True, laws_only=True),
    "force": Panel("Force", signals.force, suits=_is_simulated),
    "force_x": Panel("Force along x", partial(signals.force_component, 0), suits=_is_simulated, is_in_report=False),
    "force_y": Panel("Force along y", partial(signals.force_component, 1), suits=_is_simulated, is_in_report=False),
    "force_z": Panel(
        "Force along z", partial(signals.force_component, 2), suits=_has_vertical_force, is_in_report=False
    ),
    "actuation": Panel(
        "Commanded and applied force", actuation.commanded_and_applied, suits=actuation.applied_force_differs
    ),
    "attitude": Panel("Attitude", vehicles.attitude, suits=vehicles.has_attitude),
    "lyapunov": Panel("Lyapunov function V", signals.lyapunov, suits=_has_lyapunov_function, laws_only=True),
    "mass": Panel("Mass estimate", estimates.mass_estimate, laws_only=True),
    "alpha": Panel("Drag estimate", estimates.alpha_estimate, laws_only=True),
}


def draw_panel(panel: Panel, axes: Axes, runs: Runs) -> str:
    """Draw the runs on the axes, and return the caption."""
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
    return [plot_panel(panel, runs) for panel in panels_for(runs, paired=paired).values() if panel.is_in_report]


def plot_panel(panel: Panel, runs: Runs) -> Plot:
    """Return one panel as a figure for a report."""
    figure = Figure((_WIDTH, panel.height))
    axes = figure.add_subplot()
    # Fixed margins line the plots up on the page, and take half the time of a layout engine.
    figure.subplots_adjust(left=_LEFT, right=_RIGHT, bottom=0.45 / panel.height, top=1 - 0.42 / panel.height)
    caption = draw_panel(panel, axes, _shown(panel, runs))
    _make_room_for_legend(figure)
    return Plot(panel.title, figure, caption)


def _make_room_for_legend(figure: Figure) -> None:
    """Lower the top of the axes if their legend has more than the two rows that the margin holds."""
    legend = figure.axes[0].get_legend()
    if legend and len(legend.get_texts()) > _ENTRIES_THAT_FIT:
        inches = legend.get_window_extent().height / figure.dpi + 0.1
        figure.subplots_adjust(top=min(figure.subplotpars.top, 1 - inches / figure.get_figheight()))


def figure_of(cells: Sequence[tuple[str, str, Runs]]) -> Figure:
    """Return one figure with a row of plots. Each cell gives a title, a name in `PANELS`, and the runs."""
    title_height = 0.35 if any(title for title, _, _ in cells) else 0.0
    height = max(PANELS[name].height for _, name, _ in cells) + 0.05 + title_height
    figure = DisplayableFigure((_WIDTH * len(cells), height))
    for part, (title, name, runs) in zip(figure.subfigures(1, len(cells), squeeze=False).flat, cells, strict=True):
        part.suptitle(title, color=INK, fontsize=11, fontweight="bold", parse_math=False)
        axes = part.add_subplot()
        part.subplots_adjust(left=_LEFT, right=_RIGHT, bottom=0.5 / height, top=1 - (0.42 + title_height) / height)
        draw_panel(PANELS[name], axes, runs)
    return figure


def path_figure(runs: Runs) -> Figure:
    """Draw the paths alone, with no title."""
    return figure_of([("", "path", runs)])


def path_and_clearance_figure(runs: Runs) -> Figure:
    """Draw the paths beside the clearances."""
    return figure_of([("Path", "path", runs), ("Clearance", "clearance", runs)])
