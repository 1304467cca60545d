"""The report and the plots of `versus`."""

import shlex

import numpy as np
from matplotlib.figure import Figure

from mjnav.results.folder import SCENARIO
from mjnav.results.lineup import Lineup, subfolders_for
from mjnav.support.messages import once_with_sources
from mjnav.visuals.page import render
from mjnav.visuals.plots import PANELS, labelled, path_and_clearance_figure, path_figure, plot_all
from mjnav.visuals.report import settings_of, with_caveats


@np.errstate(all="ignore")  # The log of a diverged run overflows.
def report_html(lineup: Lineup) -> str:
    """Return the report."""
    runs = labelled(lineup.rollouts.items())
    scenario = runs[0].rollout.scenario
    settings = settings_of(scenario)
    del settings["controller"]["name"]
    # Each law has its own Lyapunov function, so their curves cannot be compared.
    path, *plots = [each for each in plot_all(runs) if each.title != PANELS["lyapunov"].title]
    return render(
        "studies/versus/report.html",
        name=scenario.name,
        description=with_caveats(lineup.describe(), runs),
        lead=[path],
        controller=None,
        scenario=scenario,
        runs=runs,
        plots=plots,
        advice=once_with_sources((run.label, run.rollout.advice) for run in runs if run.rollout.advice),
        settings=settings,
        command=_command(lineup),
    )


def plot(lineup: Lineup) -> Figure:
    """Plot the paths beside the clearances."""
    return path_and_clearance_figure(labelled(lineup.rollouts.items()))


def thumbnail(lineup: Lineup) -> Figure:
    """Plot the paths."""
    return path_figure(labelled(lineup.rollouts.items()))


def _command(lineup: Lineup) -> str:
    """Return the command that repeats the runs from their folder."""
    rollouts = list(lineup.rollouts.values())
    words = ["mjnav", "versus", f"{subfolders_for(lineup.rollouts)[0]}/{SCENARIO}"]
    for rollout in rollouts:
        words += ["--controller", rollout.scenario.controller.name]
    if rollouts[0].scenario.force:
        words += ["--force", rollouts[0].scenario.force.option]
    if rollouts[0].plant != "mujoco":
        words += ["--plant", rollouts[0].plant]
    return shlex.join(words)
