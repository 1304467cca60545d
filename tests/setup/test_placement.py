"""A start, goal or waypoint that is not in free space is refused by its key, with the depth and the remedy."""

import re

import pytest

import mjnav
from mjnav.setup.prepare import prepare
from tests.helpers import trip

WORLD = {"obstacles": [{"center": (0, 0), "radius": 1}], "workspace_radius": 6}
PAIR = [{"start": (-4, 0), "goal": (4, 0)}, {"start": (-4, 2), "goal": (4, 0.15)}]


@pytest.mark.parametrize(
    ("changes", "pattern"),
    [
        ({"robots.start": (-0.8, 0)}, r"robots.0.start: .* inside obstacle 0.* by 0.3 m: move the start"),
        ({"robots.goal": (6.4, 0)}, r"robots.0.goal: .* outside the workspace there, by 0.5 m: move the goal"),
        ({"robots.route": [(0, 2), (0, 0.9)]}, r"robots.0.route.1: .* by 0.2 m: move the waypoint"),
        ({"robots": PAIR}, re.escape("robots.0.goal: robot 0 overlaps robot 1 (robots.1.goal), by 0.05 m")),
    ],
)
def test_a_blocked_point_is_refused(changes, pattern):
    with pytest.raises(mjnav.InputError, match=pattern):
        prepare(trip(**WORLD).updated(changes))
