"""The BARN challenge's scores, world by world."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from mjnav.results.outcome import Outcome
from mjnav.studies.barn.result import Challenge
from mjnav.visuals.plots.outcomes import mark_verdicts, new_axes
from mjnav.visuals.plots.panels import Plot
from mjnav.visuals.plots.style import INK, dress

_BEST_SCORE = 0.5


def plot_scores(challenge: Challenge) -> Plot:
    figure, axes = new_axes()
    worlds = np.array([each.world for each in challenge.worlds])
    scores = np.array([each.score for each in challenge.worlds])
    mark_verdicts(axes, worlds, scores, [Outcome(each.verdict) for each in challenge.worlds])
    axes.axhline(challenge.score, color=INK, linewidth=0.9, linestyle="--", label="mean")
    dress(axes, "world", "score")
    axes.set_ylim(-0.05 * _BEST_SCORE, 1.05 * _BEST_SCORE)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return Plot("Score in each world", figure, "A world that was not crossed scores nothing.")
