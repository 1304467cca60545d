"""Star worlds: true distances, the envelope, the map, and whole runs."""

import numpy as np
import pytest
import shapely
from scipy.spatial import cKDTree

import mjnav
from benchmarks.advice import flags_in
from mjnav.geometry.envelope import envelope_of
from mjnav.geometry.nearest import pack_convexes
from mjnav.geometry.shapes import turned
from mjnav.geometry.vector import ZERO, Vec, as_vec, in_space
from mjnav.jit import table
from mjnav.law import starmap
from mjnav.law.collars import build_shapes, in_model_world
from mjnav.law.tables import OBSTACLE
from mjnav.scenario.generate import generate
from mjnav.world.clearance import build_world, nearest_surface
from mjnav.world.listed import ListedObstacles
from tests.helpers import trip

L_SHAPE = [[0, 0], [3, 0], [3, 1], [1, 1], [1, 3], [0, 3]]
POINTED = [[r * np.cos(a), r * np.sin(a)] for a, r in zip(np.arange(10) * np.pi / 5, [2, 0.7] * 5, strict=True)]
SHAPES = {
    "star": mjnav.Star(center=(1, -1), radius=1.3, lobes=5, depth=0.35, angle_deg=20),
    "deep star": mjnav.Star(center=(0, 0), radius=1.3, lobes=9, depth=0.6),
    "L": mjnav.Polygon(vertices=L_SHAPE),
    "pointed": mjnav.Polygon(vertices=POINTED),
    "plank": mjnav.Polygon(vertices=[[0, 0], [4, 0], [4, 0.2], [0, 0.2]]),
    "ellipse": mjnav.Ellipsoid(center=(0, 1), semi_axes=(1.5, 0.3), angle_deg=-50),
    "star in space": mjnav.Star(center=(1, 0, 1), radius=1.3, lobes=7, depth=0.4, angle_deg=20),
    "ellipsoid": mjnav.Ellipsoid(center=(0, 1, 0), semi_axes=(1.5, 0.4, 0.8), angle_deg=70),
}
every_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


def boundary(shape):
    """A dense sample of the true boundary, from the definitions in docs/scenarios.md."""
    if shape.kind == "polygon":
        return in_space(shapely.get_coordinates(shapely.LinearRing(shape.vertices).segmentize(5e-4)))
    planar = len(shape.center) == 2
    theta, lift = np.meshgrid(
        np.linspace(0, 2 * np.pi, 40_000 if planar else 1500), 0 if planar else np.linspace(-1.5708, 1.5708, 600)
    )
    u = np.stack([np.cos(lift) * np.cos(theta), np.cos(lift) * np.sin(theta), np.sin(lift)], -1).reshape(-1, 3)
    if shape.kind == "star":
        ripple = np.hypot(u[:, 0], u[:, 1]) ** shape.lobes * np.cos(shape.lobes * (theta.ravel() - shape.angle))
        offsets = (shape.radius * (1 + shape.depth * ripple))[:, None] * u
    else:
        offsets = turned(u * in_space([shape.semi_axes]), shape.angle)
    return offsets + in_space([shape.center])


def points_around(shape, count, spread=1.2):
    offsets = np.random.default_rng(0).uniform(-1, 1, (count, len(shape.center))) * spread * shape.bounding_radius
    return in_space(offsets + shape.center)


@every_shape
@pytest.mark.slow
def test_distance_is_to_the_true_shape(shape):
    world, points, surface = (
        build_world((0, 0), 100, [0], [ListedObstacles((shape,), (0,))]),
        points_around(shape, 400),
        boundary(shape),
    )
    measured = np.array([nearest_surface(world, Vec(*point))[0] for point in points])
    true = cKDTree(surface).query(points)[0]
    far = true > 0.1  # nearer than this the sample is too coarse to judge by
    np.testing.assert_allclose(np.abs(measured[far]), true[far], atol=1e-3)
    assert np.all(measured <= true + 1e-12)

    offsets = [p - in_space([shape.center]) for p in (surface, points)]
    lengths = [np.linalg.norm(offset, axis=1) for offset in offsets]
    on_ray = cKDTree(offsets[0] / lengths[0][:, None]).query(offsets[1] / lengths[1][:, None])[1]
    np.testing.assert_array_equal((measured < 0)[true > 0.02], (lengths[1] < lengths[0][on_ray])[true > 0.02])


@every_shape
@pytest.mark.parametrize("radius", [0.0, 0.3])
def test_the_envelope_encloses_the_grown_shape_and_not_much_more(shape, radius):
    envelope, generator = envelope_of(shape, radius), np.random.default_rng(1)
    surface = generator.choice(boundary(shape), 20_000) - in_space([shape.center])
    pushes = in_space(generator.normal(size=(len(surface), len(shape.center))))
    assert envelope.encloses(surface + radius * pushes / np.linalg.norm(pushes, axis=1, keepdims=True)).all()
    world = build_world((0, 0), 100, [0], [ListedObstacles((shape,), (0,))])
    gaps = [nearest_surface(world, as_vec(point + in_space([shape.center])[0]))[0] for point in envelope.points[::7]]
    assert radius - 1e-3 < min(gaps) and np.mean(gaps) < radius + 0.1 * shape.bounding_radius


@every_shape
@pytest.mark.slow
def test_the_map_is_a_diffeomorphism_with_exact_derivatives(shape):
    shapes, envelope = (
        build_shapes([shape], table(OBSTACLE, 0), 0.2, (0, 0, 0), 50, pack_convexes(())),
        envelope_of(shape, 0.2),
    )
    center, (collar,), h = in_space([shape.center])[0], shapes.collars, 1e-6
    images = in_model_world(shapes, center + envelope.points * (1 + 1e-12))
    np.testing.assert_allclose(np.linalg.norm(images - center, axis=1), collar["rho"], atol=1e-8)

    def matrix(product, x, v):
        return np.array([product(starmap.warp(shapes, Vec(*x), Vec(*v)), Vec(*axis)) for axis in np.eye(3)]).T

    points, v, warped = points_around(shape, 200, 1.5), np.array([0.3, -0.8, 0.5 * (len(shape.center) - 2)]), 0
    for x in points[~envelope.encloses(points - center)]:
        jacobian = matrix(starmap.jacobian, x, ZERO)
        ahead, behind = in_model_world(shapes, [x + h * v, x - h * v])
        np.testing.assert_allclose(jacobian @ v, (ahead - behind) / (2 * h), rtol=1e-5, atol=1e-6)
        rate = (matrix(starmap.jacobian, x + h * v, ZERO) - matrix(starmap.jacobian, x - h * v, ZERO)) / (2 * h)
        np.testing.assert_allclose(matrix(starmap.jacobian_rate, x, v), rate, rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(matrix(starmap.jacobian_inverse, x, v) @ jacobian, np.eye(3), atol=1e-10)
        np.testing.assert_allclose(matrix(starmap.jacobian_transpose, x, v), jacobian.T, atol=1e-12)
        singular = np.linalg.svd(jacobian, compute_uv=False)
        assert np.linalg.det(jacobian) > 0 and 1 / collar["squeeze"] <= singular[-1] <= singular[0] <= collar["stretch"]
        warped += singular[0] > 1.001
    assert warped > 10


def test_the_gain_that_check_asks_for_brings_the_guarantee_and_v_never_rises():
    scenario = mjnav.load("stars2d", {"duration": 100})
    (broken,) = [finding for finding in mjnav.check(scenario).findings if not finding.holds]
    assert mjnav.run(scenario).certificate.margins is None

    comparison = mjnav.compare(scenario.updated(flags_in(broken.remedy)))
    assert comparison.max_position_gap < 1e-5
    for rollout in (comparison.mujoco, comparison.analytic):
        assert rollout.verdict == "reached" and not rollout.warnings
        assert rollout.min_clearance > rollout.certificate.margins.obstacles > 0
        assert np.diff(rollout.lyapunov).max() < 1e-8


@pytest.mark.slow
def test_the_plants_agree_among_stars_in_space():
    comparison = mjnav.compare(mjnav.load("stars3d", {"duration": 70}))
    assert comparison.max_position_gap < 1e-5
    assert np.diff(comparison.analytic.lyapunov).max() < 1e-8


@pytest.mark.parametrize(("seed", "dimension", "radius"), [(0, 2, 0.0), (1, 2, 0.3), (2, 2, 0.15), (3, 3, 0.2)])
@pytest.mark.slow
def test_random_star_worlds(seed, dimension, radius):
    rollout = mjnav.run(generate(seed=seed, dimension=dimension, stars=5, obstacles=3, robot_radius=radius))
    assert rollout.verdict == "reached"
    assert not any("convergence" in warning for warning in rollout.warnings)


def test_winding_order_and_a_closing_vertex_do_not_matter():
    paths = [
        mjnav.run(trip((4, 4.2), (-2, -2), obstacles=[{"kind": "polygon", "vertices": vertices}], duration=5)).position
        for vertices in (L_SHAPE, L_SHAPE[::-1], [*L_SHAPE, L_SHAPE[0]], [*L_SHAPE, [1e-16, -1e-16]])
    ]
    np.testing.assert_allclose(paths[1:], [paths[0]] * 3, atol=1e-5)


def test_overlapping_shapes_stay_safe_and_name_the_guarantee_lost():
    stars = [{"kind": "star", "center": [0, y], "radius": 1.0} for y in (-0.8, 0.8)]
    rollout = mjnav.run(trip(obstacles=stars, controller={"k2": 0.2}))
    assert rollout.verdict != "collided" and rollout.min_clearance > rollout.certificate.margins.obstacles
    assert len(rollout.warnings) == 1 and "collar" in rollout.warnings[0] and "convergence" in rollout.warnings[0]


@pytest.mark.parametrize(
    ("obstacle", "message"),
    [
        ({"kind": "polygon", "vertices": [[0, 0], [1, 1], [1, 0], [0, 1]]}, "crosses itself"),
        ({"kind": "polygon", "vertices": [[0, 0], [1, 1], [2, 2]]}, "no area"),
        (
            {"kind": "polygon", "vertices": [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]]},
            "star-shaped",
        ),
        ({"kind": "star", "center": [0, 0], "radius": 1, "depth": 1.2}, "negative"),
        ({"kind": "star", "center": [-4, 0], "radius": 1}, "inside obstacle 0"),
        ({"kind": "polygon", "vertices": np.add(L_SHAPE, [2.895, -1.105])}, "envelope"),
        ({"kind": "ellipsoid", "center": [0, 0], "semi_axes": [1, 1, 1]}, "semi_axes"),
        ({"kind": "blob"}, "kind must be"),
    ],
)
def test_bad_shapes_are_refused_by_name(obstacle, message):
    with pytest.raises(mjnav.InputError, match=message) as refusal:
        mjnav.run(trip(obstacles=[obstacle]))
    assert "obstacles.0" in str(refusal.value)
