"""Seeded random scenarios that meet the paper's assumptions, unless they have movers."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from mjnav.errors import InputError
from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.scenario.crowds import walkers
from mjnav.scenario.model import Scenario
from mjnav.support.numbers import rounded_up

_ROUNDS = 3000
_DIGITS = 3
_PERSONAL_SPACE = 1.1
"""The radius of the room that a workspace gets for each mover, and that they leave around a start and a goal."""


class Layout(NamedTuple):
    """Balls to be placed in a workspace, each with the room that it needs around it."""

    radii: Array
    fixed: Array
    """The centres of the first few, which do not move."""


def scatter(layout: Layout, workspace_radius: float, generator: np.random.Generator) -> Array:
    """Centres at which no two balls overlap, nor any the wall.

    The paper's densities are at the limit of rejection sampling, so overlapping balls are pushed apart.
    """
    (pinned, dimension), radii = layout.fixed.shape, layout.radii + 2 * 10.0**-_DIGITS
    room = workspace_radius - radii
    centers = generator.normal(size=(len(radii), dimension))
    centers *= (room * generator.random(len(radii)) ** (1 / dimension) / np.linalg.norm(centers, axis=1))[:, None]
    for _ in range(_ROUNDS if room.min() > 0 and np.sum(radii**dimension) < workspace_radius**dimension else 0):
        centers *= np.minimum(room / np.linalg.norm(centers, axis=1), 1)[:, None]
        centers[:pinned] = layout.fixed
        first, second = cKDTree(centers).query_pairs(2 * radii.max(), output_type="ndarray").T
        apart = centers[first] - centers[second]
        distance = np.linalg.norm(apart, axis=1)
        overlap = np.where(second < pinned, 0, radii[first] + radii[second] - distance)
        if not np.any(overlap > 0):
            return centers.round(_DIGITS)
        push = (np.where(overlap > 0, 0.6 * overlap + 0.002 * radii[first], 0) / distance)[:, None] * apart
        np.add.at(centers, first, push)
        np.add.at(centers, second, -push)
    raise InputError(
        f"the obstacles and robots do not fit in a workspace of radius {workspace_radius:g} with room to pass: "
        "ask for fewer, or raise --workspace-radius"
    )


def _shape(size: float, dimension: int, generator: np.random.Generator) -> dict[str, Any]:
    """A star, an ellipsoid or an L, at the origin and within `size` of it."""
    angle, choice = round(generator.uniform(0, 360), 1), generator.random()
    if choice < 0.55:
        depth = round(generator.uniform(0.15, 0.45), 2)
        star = {"radius": round(size / (1 + depth), _DIGITS), "lobes": int(generator.integers(3, 10))}
        return {"kind": "star", **star, "depth": depth, "angle_deg": angle}
    if choice < 0.75 or dimension == 3:
        semi_axes = size * np.array([1, *generator.uniform(0.35, 0.8, dimension - 1)])
        return {"kind": "ellipsoid", "semi_axes": semi_axes.round(_DIGITS).tolist(), "angle_deg": angle}
    inner = generator.uniform(-0.25, 0.1)
    corners = np.array([[-1, -1], [1, -1], [1, inner], [inner, inner], [inner, 1], [-1, 1]]) * size / math.sqrt(2)
    return {"kind": "polygon", "vertices": turned(in_space(corners), math.radians(angle))[:, :2]}


def _placed(obstacle: dict[str, Any], center: Array) -> dict[str, Any]:
    if "vertices" in obstacle:
        return obstacle | {"vertices": (obstacle["vertices"] + center).round(_DIGITS).tolist()}
    return obstacle | {"center": center.tolist()}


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
    """A world of `obstacles` spheres and `stars` other shapes. Without a radius, the workspace grows to fit."""
    if robots > 1 and stars:
        raise InputError("a fleet among non-spherical obstacles is not supported: leave out --stars or --robots")
    generator = np.random.default_rng(seed)
    scale = max(1.0, 2 * robot_radius)
    sizes = scale * np.concatenate([generator.uniform(1.0, 1.8, stars), generator.uniform(0.15, 0.65, obstacles)])
    described = [_shape(size, dimension, generator) for size in sizes[:stars]]
    described += [{"radius": round(size, _DIGITS)} for size in sizes[stars:]]

    # Room for a shell around everything, for a collar around each shape, and for the followers' margins.
    r_bar = 0.5 * scale
    padded = sizes * np.where(np.arange(len(sizes)) < stars, 1.15, 1) + robot_radius + r_bar
    end = r_bar if robots == 1 else 2 * robot_radius + 3 * r_bar + 0.1
    radii = np.concatenate([np.full(2 * robots, end), padded])
    packing = 0.45 if dimension == 2 else 0.2
    taken = np.sum(radii**dimension) + movers * (_PERSONAL_SPACE * scale) ** dimension
    wall = workspace_radius or rounded_up(max((taken / packing) ** (1 / dimension), 4 * radii.max()) + end)
    corner = np.full(dimension, round(0.65 * (wall - end) / math.sqrt(dimension), 1))
    fixed = np.array([-corner, corner]) if robots == 1 else np.empty((0, dimension))
    centers = scatter(Layout(radii, fixed), wall - (r_bar + robot_radius if robots == 1 else end), generator)

    k1 = 0.04 if robots == 1 else 0.08
    trip = math.log(20 * wall) / (2 * k1)
    drag = {"kind": "ripple", "alpha": 1.0 if stars else 10.0}
    scenario = Scenario(
        name=f"generated-{seed}",
        duration=rounded_up(trip * (robots + 1 + 3 * bool(stars)) + 100 * (dimension == 3)),
        workspace_radius=wall,
        controller={"k1": k1, "k2": 0.2 if stars else 5.0, "mass_estimate": 0.8},
        fleet={"spacing": r_bar} if robots > 1 else {},
        robots=[
            {"start": start.tolist(), "goal": goal.tolist(), "radius": robot_radius, "drag": drag}
            for start, goal in centers[: 2 * robots].reshape(robots, 2, dimension)
        ],
        obstacles=[_placed(*pair) for pair in zip(described, centers[2 * robots :], strict=True)],
    )
    if not movers:
        return scenario
    kept_clear = np.concatenate([np.full(2 * robots, _PERSONAL_SPACE * scale + robot_radius), sizes])
    crowd = walkers(movers, centers, kept_clear, wall, generator)
    trips = {"duration": rounded_up(robots * (10 * wall + 20)), "dwell": 1.0}
    cruising = {"controller": {"cruise_speed": 1.0, "mass_estimate": 0.8}, "robots.drag.alpha": 1.0}
    return scenario.updated({"obstacles": [*scenario.obstacles, *crowd]} | trips | cruising)
