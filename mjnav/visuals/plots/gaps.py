"""How far two runs of one scenario are apart."""

import numpy as np
from matplotlib.axes import Axes

from mjnav.results.comparison import Comparison
from mjnav.visuals.palette import robot_color
from mjnav.visuals.plots.runs import Runs
from mjnav.visuals.plots.signals import dress_timeline
from mjnav.visuals.plots.style import log_scale
from mjnav.visuals.plots.thinning import thinned

_SHOWN = 1e-5
"""The smallest gap drawn, as a fraction of the largest."""


def state_gap(axes: Axes, runs: Runs) -> str:
    return _draw_gaps(axes, runs, {"position": "position (m)", "velocity": "velocity (m/s)"})


def estimate_gap(axes: Axes, runs: Runs) -> str:
    return _draw_gaps(axes, runs, {"mass_estimate": "mass (kg)", "alpha_estimate": "alpha (N s/m)"})


def _draw_gaps(axes: Axes, runs: Runs, labels: dict[str, str]) -> str:
    comparison = Comparison(*(run.rollout for run in runs))
    curves = {label: thinned(comparison.time, comparison.gap(name)) for name, label in labels.items()}
    largest = max(np.nanmax(gap, initial=1e-15) for _, gap in curves.values())
    for index, (label, (time, gap)) in enumerate(curves.items()):
        axes.plot(time, np.maximum(gap, _SHOWN * largest), color=robot_color(2 + index), linewidth=1, label=label)
    dress_timeline(axes, runs, "difference")
    log_scale(axes, _SHOWN * largest, largest)
    who = ", for the worst robot" if runs[0].robots > 1 else ""
    return f"While both runs last{who}. Anything below {_SHOWN * largest:.1g} is drawn at that."
