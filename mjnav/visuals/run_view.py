"""The pictures of a run, for `Rollout.plot` and a notebook."""

from matplotlib.figure import Figure

from mjnav.rollout.result import Rollout
from mjnav.visuals.plots import figure_of, labelled


def plot(rollout: Rollout) -> Figure:
    """Draw the path beside the clearance."""
    runs = labelled([(rollout.plant, rollout)])
    return figure_of([("Path", "path", runs), ("Clearance", "clearance", runs)])


def thumbnail(rollout: Rollout) -> Figure:
    """Draw the path alone."""
    return figure_of([("", "path", labelled([(rollout.plant, rollout)]))])
