"""Seeded random scenarios. They meet the paper's assumptions, unless they have moving obstacles."""

import math
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from mjnav.errors import InputError
from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.scenario.crowds import walkers
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import rounded_up

_MAX_ITERATIONS = 3000
_DIGITS = 3
_PERSONAL_SPACE = 1.1
"""The radius (m) of the space that is added for each moving obstacle, and kept free around a start and a goal."""


def generate(
    *,
    seed: int = 0,
    dimension: int = 2,
    obstacles: int = 30,
    stars: int = 0,
    robots: int = 1,
    robot_radius: float = 0.1,
    workspace_radius: float | None = None,
    movers: int = 0,
) -> Scenario:
    """Return a world of `obstacles` spheres and `stars` other shapes. Without a radius, the workspace grows to fit."""
    if robots > 1 and stars:
        raise InputError("a fleet among non-spherical obstacles is not supported: leave out --stars or --robots")
    generator = np.random.default_rng(seed)
    scale = max(1.0, 2 * robot_radius)
    sizes = scale * np.concatenate([generator.uniform(1.0, 1.8, stars), generator.uniform(0.15, 0.65, obstacles)])
    shapes = [_random_shape(size, dimension, generator) for size in sizes[:stars]]
    shapes += [{"radius": round(size, _DIGITS)} for size in sizes[stars:]]

    # Every start, goal and obstacle is placed as a ball, with room for its barrier, collar or follower's margin.
    r_bar = 0.5 * scale
    collar_factors = np.where(np.arange(len(sizes)) < stars, 1.15, 1)
    endpoint_radius = r_bar if robots == 1 else 2 * robot_radius + 3 * r_bar + 0.1
    radii = np.concatenate([np.full(2 * robots, endpoint_radius), sizes * collar_factors + robot_radius + r_bar])
    if not workspace_radius:
        packing_density = 0.45 if dimension == 2 else 0.2
        volume = np.sum(radii**dimension) + movers * (_PERSONAL_SPACE * scale) ** dimension
        filled_radius = max((volume / packing_density) ** (1 / dimension), 4 * radii.max())
        workspace_radius = rounded_up(filled_radius + endpoint_radius)
    if robots == 1:  # A single robot crosses the workspace along a diagonal.
        corner = np.full(dimension, round(0.65 * (workspace_radius - endpoint_radius) / math.sqrt(dimension), 1))
        centers = scatter(radii, np.array([-corner, corner]), workspace_radius - (r_bar + robot_radius), generator)
    else:
        centers = scatter(radii, np.empty((0, dimension)), workspace_radius - endpoint_radius, generator)

    k1 = 0.04 if robots == 1 else 0.08
    trip_time = math.log(20 * workspace_radius) / (2 * k1)
    trips = robots + (4 if stars else 1)  # Going around stars is slow.
    mass_learning_time = 100 if dimension == 3 else 0
    drag = {"kind": "ripple", "alpha": 1.0 if stars else 10.0}
    scenario = Scenario(
        name=f"generated-{seed}",
        duration=rounded_up(trip_time * trips + mass_learning_time),
        workspace_radius=workspace_radius,
        controller={"k1": k1, "k2": 0.2 if stars else 5.0, "mass_estimate": 0.8},
        fleet={"spacing": r_bar} if robots > 1 else {},
        robots=[
            {"start": start.tolist(), "goal": goal.tolist(), "radius": robot_radius, "drag": drag}
            for start, goal in centers[: 2 * robots].reshape(robots, 2, dimension)
        ],
        obstacles=[_moved_to(shape, center) for shape, center in zip(shapes, centers[2 * robots :], strict=True)],
    )
    if not movers:
        return scenario

    keep_out_radii = np.concatenate([np.full(2 * robots, _PERSONAL_SPACE * scale + robot_radius), sizes])
    crowd = walkers(movers, centers, keep_out_radii, workspace_radius, generator)
    return scenario.updated(
        {
            "obstacles": [*scenario.obstacles, *crowd],
            "duration": rounded_up(robots * (10 * workspace_radius + 20)),
            "dwell": 1.0,
            "controller": {"cruise_speed": 1.0, "mass_estimate": 0.8},
            "robots.drag.alpha": 1.0,
        }
    )


def scatter(radii: Array, fixed: Array, workspace_radius: float, generator: np.random.Generator) -> Array:
    """Return centres at which balls overlap neither each other nor the boundary. The first ones are `fixed`.

    The paper's densities are at the limit of rejection sampling, so overlapping balls are pushed apart instead.
    """
    no_fit = InputError(
        f"the obstacles and robots do not fit in a workspace of radius {workspace_radius:g} with room to pass: "
        "ask for fewer, or raise --workspace-radius"
    )
    fixed_count, dimension = fixed.shape
    radii = radii + 2 * 10.0**-_DIGITS  # The centres are rounded at the end.
    max_offsets = workspace_radius - radii
    if max_offsets.min() <= 0 or np.sum(radii**dimension) >= workspace_radius**dimension:
        raise no_fit

    centers = generator.normal(size=(len(radii), dimension))
    offsets = max_offsets * generator.random(len(radii)) ** (1 / dimension)
    centers *= (offsets / np.linalg.norm(centers, axis=1))[:, None]
    for _ in range(_MAX_ITERATIONS):
        centers *= np.minimum(max_offsets / np.linalg.norm(centers, axis=1), 1)[:, None]
        centers[:fixed_count] = fixed
        first, second = cKDTree(centers).query_pairs(2 * radii.max(), output_type="ndarray").T
        separations = centers[first] - centers[second]
        distances = np.linalg.norm(separations, axis=1)
        overlaps = np.where(second < fixed_count, 0, radii[first] + radii[second] - distances)
        if not np.any(overlaps > 0):
            return centers.round(_DIGITS)
        step_lengths = np.where(overlaps > 0, 0.6 * overlaps + 0.002 * radii[first], 0)
        steps = (step_lengths / distances)[:, None] * separations
        np.add.at(centers, first, steps)
        np.add.at(centers, second, -steps)
    raise no_fit


def _random_shape(size: float, dimension: int, generator: np.random.Generator) -> dict[str, Any]:
    """Return the keys of a star, an ellipsoid or an L-shaped polygon that lies within `size` of the origin."""
    angle = round(generator.uniform(0, 360), 1)
    choice = generator.random()
    if choice < 0.55:
        depth = round(generator.uniform(0.15, 0.45), 2)
        radius = round(size / (1 + depth), _DIGITS)
        lobes = int(generator.integers(3, 10))
        return {"kind": "star", "radius": radius, "lobes": lobes, "depth": depth, "angle_deg": angle}
    if choice < 0.75 or dimension == 3:
        semi_axes = size * np.array([1, *generator.uniform(0.35, 0.8, dimension - 1)])
        return {"kind": "ellipsoid", "semi_axes": semi_axes.round(_DIGITS).tolist(), "angle_deg": angle}
    inner = generator.uniform(-0.25, 0.1)
    corners = np.array([[-1, -1], [1, -1], [1, inner], [inner, inner], [inner, 1], [-1, 1]]) * size / math.sqrt(2)
    return {"kind": "polygon", "vertices": turned(in_space(corners), math.radians(angle))[:, :2]}


def _moved_to(obstacle: dict[str, Any], center: Array) -> dict[str, Any]:
    """Return the keys of an obstacle after moving it from the origin to `center`."""
    if "vertices" in obstacle:
        return obstacle | {"vertices": (obstacle["vertices"] + center).round(_DIGITS).tolist()}
    return obstacle | {"center": center.tolist()}
