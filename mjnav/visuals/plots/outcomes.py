"""Scatter plots of a study's rollouts, with a marker for each verdict."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mjnav.jit import Array
from mjnav.results.outcome import Outcome
from mjnav.visuals.plots.figure import DisplayableFigure
from mjnav.visuals.plots.style import DANGER, INK, SAFE

NEAR_MISS = "near miss"
"""In place of a verdict, for a rollout that came within a search's margin without colliding."""
VERDICT_MARKERS = {
    "reached": ("o", SAFE),
    "timeout": ("^", "#e0a400"),
    "stalled": ("s", "#935c00"),
    NEAR_MISS: ("v", "#e8590c"),
    "diverged": ("D", "#5a4a9c"),
    "error": ("P", INK),
    "collided": ("X", DANGER),
}
"""Each verdict's shape and colour, in drawing order so that nothing hides a collision."""
CLEARANCE_LABEL = "min clearance (m)"
UNJUDGED_CAPTION = " A rollout that diverged or could not be run is drawn at zero."
_WIDTH = 4.9
_MAX_VECTOR_POINTS = 300


def new_axes(height: float = 3.1) -> tuple[Figure, Axes]:
    """Return a figure as wide as a report's plots and `height` inches high, with its axes."""
    figure = DisplayableFigure((_WIDTH, height), layout="constrained")
    return figure, figure.add_subplot()


def clearances(outcomes: Sequence[Outcome]) -> Array:
    """Return each outcome's minimum clearance (m), or NaN if it has none."""
    return np.array([outcome.min_clearance for outcome in outcomes], float)


def mark_verdicts(axes: Axes, x: Array, y: Array, outcomes: Sequence[Outcome]) -> None:
    """Draw a point for each outcome. Points shrink as their number grows, but failures stay easy to see."""
    verdicts = np.array([outcome.verdict for outcome in outcomes])
    size = np.clip(90 / len(x) ** 0.5, 1.3, 5)
    for verdict, (marker, color) in VERDICT_MARKERS.items():
        chosen = (verdicts == verdict) & np.isfinite(y)
        if chosen.any():
            axes.plot(
                x[chosen],
                y[chosen],
                marker,
                color=color,
                ms=size if verdict == "reached" else max(1.3 * size, 4),
                mew=0,
                label=verdict,
                zorder=3,
                rasterized=chosen.sum() > _MAX_VECTOR_POINTS,
            )
