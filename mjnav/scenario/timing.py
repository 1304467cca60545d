"""How long a trip takes under the law, and the gains that would make it in time."""

import math
from itertools import pairwise

from mjnav.scenario.derive import rounded_down, rounded_up
from mjnav.scenario.setup import Setup

_FASTEST_K1 = 2.0


def settling_rate(setup: Setup) -> float:
    """The rate at which the distance to a target decays in free space, once v follows v_d."""
    gains = setup.law.gains
    return 2 * gains.k1 * (1 + gains.k_phi / gains.k_v)


def free_trip_time(setup: Setup) -> float:
    """With nothing in the way. Each leg shrinks a distance by a factor, however short the leg is."""
    scenario, first = setup.scenario, setup.scenario.robots[0]
    if not first.route:
        farthest = max(math.dist(robot.start, robot.goal) for robot in scenario.robots)
        return math.log(max(farthest / scenario.goal_tolerance, 1)) / settling_rate(setup)
    points = [first.start, *first.route, first.goal]
    tolerances = [0.0, *setup.law.legs["tolerance"][:-1]]
    legs = zip(pairwise(points), pairwise(tolerances), strict=True)
    folds = sum(math.log(max((math.dist(*ends) + left) / wanted, 1)) for ends, (left, wanted) in legs)
    return folds / settling_rate(setup)


def gains_for_the_route(setup: Setup) -> str:
    """The paper's k1 suits a goal ten metres off. Between close waypoints it asks for a crawl."""
    gains, duration = setup.law.gains, setup.scenario.duration
    work = 2 * gains.k1 * free_trip_time(setup)
    k1 = max(min(rounded_up(max(work / duration, 1.0), 1), _FASTEST_K1), gains.k1)
    k2 = rounded_down(0.05 * k1 * min(1.0, gains.tau / 0.04), 1)
    longer = f" --set duration={rounded_up(work / k1):g}" if work / k1 > duration else ""
    return f"Use gains that suit close waypoints: --set controller.k1={k1:g} --set controller.k2={k2:g}{longer}"
