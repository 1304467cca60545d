"""The pictures of a run, for `Rollout.plot` and a notebook."""

from matplotlib.figure import Figure

from mjnav.rollout.result import Rollout
from mjnav.visuals.plots import labelled, path_and_clearance_figure, path_figure


def plot(rollout: Rollout) -> Figure:
    """Draw the path beside the clearance."""
    return path_and_clearance_figure(labelled([(rollout.plant, rollout)]))


def thumbnail(rollout: Rollout) -> Figure:
    """Draw the path alone."""
    return path_figure(labelled([(rollout.plant, rollout)]))
