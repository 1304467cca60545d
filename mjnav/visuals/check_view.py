"""The picture for `Check.plot`."""

from matplotlib.figure import Figure

from mjnav.theorem.check import Check
from mjnav.visuals.plots.overview import overview

_INCHES = 5.0


def plot(check: Check) -> Figure:
    """Draw the world, and the space that the robot can reach."""
    return overview(check.scenario, ("start", "goal"), longest_side=_INCHES)
