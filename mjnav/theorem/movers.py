"""The extension of the safety theorem to moving obstacles.

With an obstacle's velocity included in the rate of v_d, V' <= k_phi (-q |grad phi|^2 + c |grad phi_b|), where c bounds
the obstacle's speed, phi_b is its barrier, and q = 1 - alpha / (2 k_phi). While only one barrier acts, grad phi_b is
grad phi minus the attraction P, and so V' <= k_phi (c^2 / (4 q) + c P). Where two barriers overlap, their gradients can
cancel while both grow, and there is no bound.

The symbols are listed in `law/__init__.py`.
"""

import math

import numpy as np

from mjnav.geometry.motion import next_mover, state_at_cursor, state_of_mover
from mjnav.geometry.tree import NONE
from mjnav.geometry.vector import norm
from mjnav.jit import compiled
from mjnav.planning.routing import cover_depth
from mjnav.setup.prepare import Setup
from mjnav.theorem.finding import NO_PROOF, Finding
from mjnav.world.clearance import MOVER, Surface, World, nearest_surface

_MAX_SAMPLES = 200_000
_OVERLAP_TOLERANCE = 1e-3
"""Barriers that come closer than this fraction of sqrt(tau) are taken to overlap."""


def added_power(setup: Setup) -> float:
    """Return the most that moving obstacles can add to V', the Lyapunov function's rate. k_phi must exceed alpha/2."""
    speed = setup.law.movers.top_speed
    if not speed:
        return 0.0
    gains = setup.law.gains
    workspace_diameter = 2 * setup.law.workspace_radius
    attraction = min(2 * gains.k1 * workspace_diameter, gains.cruise_speed)
    q = 1 - float(setup.truth_at_all_times["alpha"].max()) / (2 * gains.k_phi)
    return gains.k_phi * (speed**2 / (4 * q) + speed * attraction)


def moving_barriers_are_separate(setup: Setup) -> Finding | None:
    """Test that no moving obstacle's barrier overlaps another barrier at any time in the run."""
    movers = setup.world.movers
    if not movers.most_at_once:
        return None
    violation = _violation(setup)
    evidence = violation or f"Checked over {setup.scenario.duration:g} s; the top speed is {movers.top_speed:.3g} m/s"
    return Finding("No moving obstacle's barrier overlaps another", "safety", not violation, evidence, NO_PROOF)


def _violation(setup: Setup) -> str:
    """Return why the bound for moving obstacles does not apply, or an empty string."""
    scenario = setup.scenario
    if scenario.tracks:
        return "Recorded people overlap, appear and vanish, and two of them can trap any robot"
    if len(scenario.robots) > 1:
        return "A moving obstacle can trap one robot of a fleet against another"
    if len(setup.law.shapes.collars):  # Each non-spherical shape has a collar.
        return "The bound for moving obstacles does not cover a world with stars, polygons or ellipsoids"
    radius = scenario.robots[0].radius
    padding = cover_depth(scenario.believed_sources, radius)
    mover_index, time, other = _first_overlap(
        setup.believed_world, radius, setup.law.gains.tau, padding, scenario.duration
    )
    if mover_index == NONE:
        return ""
    return (
        f"At {time:.3g} s the barrier of {setup.name_of(Surface(MOVER, mover_index))} may overlap that of "
        f"{setup.believed_name_of(other)}, and the two can trap any robot"
    )


@compiled
def _gap_to_other_barriers(
    world: World, mover_index: int, time: float, radius: float, tau: float, padding: float
) -> tuple[float, Surface]:
    """Return a lower bound on the gap (m) between one mover's barrier and any other, and that other's surface.

    `radius` is the robot's, and `padding` is how far the law's obstacles extend beyond the true ones.
    """
    mover = state_of_mover(world.movers, mover_index, time)
    barrier_radius = math.sqrt((mover.radius + radius) ** 2 + tau)
    max_thickness = math.sqrt(radius**2 + tau) + padding  # A point obstacle has the thickest barrier.
    free_radius = math.sqrt(max((world.radius - radius) ** 2 - tau, 0.0))
    distance, surface = nearest_surface(world, mover.center)
    min_gap = min(distance - max_thickness, free_radius - norm(mover.center - world.center)) - barrier_radius
    search_radius = max(min_gap, 0.0) + barrier_radius + max_thickness
    cursor = next_mover(world.movers, NONE, mover.center, time, 0.0, search_radius)
    while cursor != NONE:
        other = state_at_cursor(world.movers, cursor, time)
        gap = norm(mover.center - other.center) - barrier_radius - math.sqrt((other.radius + radius) ** 2 + tau)
        if other.number != mover_index and gap < min_gap:
            min_gap, surface = gap, Surface(MOVER, other.number)
        search_radius = max(min_gap, 0.0) + barrier_radius + max_thickness
        cursor = next_mover(world.movers, cursor, mover.center, time, 0.0, search_radius)
    return min_gap, surface


@compiled
def _first_overlap(
    world: World, radius: float, tau: float, padding: float, duration: float
) -> tuple[int, float, Surface]:
    """Return a mover whose barrier may overlap another, the time, and the other surface. The mover is NONE if none may.

    This is conservative advancement: each time step is too short for the present gap to close.
    """
    samples = 0
    for mover_index in range(len(world.movers.scripted.movers)):
        time = 0.0
        while True:
            gap, surface = _gap_to_other_barriers(world, mover_index, time, radius, tau, padding)
            samples += 1
            if gap < _OVERLAP_TOLERANCE * math.sqrt(tau) or samples > _MAX_SAMPLES:
                return mover_index, time, surface
            time += gap / (2 * world.movers.top_speed)
            if time >= duration:
                break
    return NONE, np.inf, Surface(MOVER, 0)
