"""When the theorem stretches to obstacles that move.

With a mover's velocity in the rate of v_d, V' <= k_phi (-q |grad phi|^2 + c |grad phi_b|), where c bounds its speed,
phi_b is its barrier, and q = 1 - alpha / (2 k_phi). In one shell at a time, grad phi_b is grad phi less the pull P, and
so V' <= k_phi (c^2 / (4 q) + c P). Where two shells meet, the barriers can cancel while both grow.
"""

import math

import numpy as np

from mjnav.geometry.motion import next_mover, passage_at, passage_of
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import norm
from mjnav.jit import compiled
from mjnav.planning.routing import cover_depth
from mjnav.setup.prepare import Setup
from mjnav.theorem.finding import Finding
from mjnav.world.clearance import MOVER, Surface, World, nearest_surface

_MOST_LOOKS = 200_000
_CLOSE = 1e-3
"""Of a shell's width. Shells that come closer than this are taken to meet."""


def added_power(setup: Setup) -> float:
    """The most that movers can add to the rate of V."""
    gains = setup.law.gains
    speed = setup.law.movers.top_speed
    pull = min(2 * gains.k1 * 2 * setup.law.workspace_radius, gains.cruise_speed)
    q = 1 - float(setup.truth["alpha"].max()) / (2 * gains.k_phi)
    return gains.k_phi * (speed**2 / (4 * q) + speed * pull) if speed else 0.0


def movers_come_one_at_a_time(setup: Setup) -> Finding | None:
    if not setup.world.movers.most_at_once:
        return None
    speed = setup.world.movers.top_speed
    obstacle = _why_not(setup)
    evidence = f"No mover's shell meets another within {setup.scenario.duration:g} s, and none exceeds {speed:.3g} m/s"
    remedy = "The run is evidence, not proof"
    return Finding("Movers come one at a time", "safety", not obstacle, obstacle or evidence, remedy)


def _why_not(setup: Setup) -> str:
    scenario = setup.scenario
    if scenario.tracks:
        return "Recorded people overlap, appear and vanish, and two of them can pinch any robot"
    if len(scenario.robots) > 1:
        return "A mover can pinch one robot of a fleet against another"
    if len(setup.law.shapes.collars):
        return "The bound for movers does not cover a world with stars, polygons or ellipsoids"
    radius = scenario.robots[0].radius
    tau = setup.law.gains.tau
    depth = cover_depth(scenario.sources, radius)
    number, time, other = _first_meeting(setup.world, radius, tau, depth, scenario.duration)
    if number == NONE:
        return ""
    names = setup.name_of(Surface(MOVER, number)), setup.name_of(other)
    return f"At {time:.3g} s the shell of {names[0]} may meet that of {names[1]}, and the two can pinch any robot"


@compiled
def _room_around(
    world: World, number: int, time: float, radius: float, tau: float, depth: float
) -> tuple[float, Surface]:
    """A bound on the gap between a mover's shell and any other, for a robot of this radius."""
    own = passage_of(world.movers, number, time)
    shell = math.sqrt((own.radius + radius) ** 2 + tau)
    thickest = math.sqrt(radius**2 + tau) + depth  # that around a point
    inside_the_wall = math.sqrt(max((world.radius - radius) ** 2 - tau, 0.0))
    distance, surface = nearest_surface(world, own.center)
    least = min(distance - thickest, inside_the_wall - norm(own.center - world.center)) - shell
    cursor = next_mover(world.movers, NONE, own.center, time, 0.0, max(least, 0.0) + shell + thickest)
    while cursor != NONE:
        other = passage_at(world.movers, cursor, time)
        gap = norm(own.center - other.center) - shell - math.sqrt((other.radius + radius) ** 2 + tau)
        if other.number != number and gap < least:
            least, surface = gap, Surface(MOVER, other.number)
        cursor = next_mover(world.movers, cursor, own.center, time, 0.0, max(least, 0.0) + shell + thickest)
    return least, surface


@compiled
def _first_meeting(
    world: World, radius: float, tau: float, depth: float, duration: float
) -> tuple[int, float, Surface]:
    """A mover whose shell may meet another, when, and which. Each stride is too short for a gap to close unseen."""
    looks = 0
    for number in range(len(world.movers.scripted.movers)):
        time = 0.0
        while True:
            gap, surface = _room_around(world, number, time, radius, tau, depth)
            looks += 1
            if gap < _CLOSE * math.sqrt(tau) or looks > _MOST_LOOKS:
                return number, time, surface
            time += gap / (2 * world.movers.top_speed)
            if time >= duration:
                break
    return NONE, np.inf, Surface(MOVER, 0)
