"""In 2D the floor is what lies under the start. Every other shape of a world file is an obstacle."""

import numpy as np
import pytest

import mjnav
from mjnav.geometry.convex import Convex
from mjnav.world.pieces import whole_name
from tests.helpers import ROOT, trip
from tests.world.buildings import block, contents

FAULTS = ROOT / "tests" / "faults"
PLANE = '<geom name="plane" type="plane" size="5 5 1"/>'


def box(name, x, half_width, bottom, top):
    size = f"{half_width} {half_width} {(top - bottom) / 2}"
    return f'<geom name="{name}" type="box" size="{size}" pos="{x} 0 {(top + bottom) / 2}"/>'


def world(tmp_path, *geoms, start=(-2, 0), goal=(2, 0)):
    hollow = "-5 -5 0  5 -5 0  5 5 0  -5 5 0  -5 -5 .3  5 -5 .3  5 5 .3  -5 5 .3"
    asset = f'<asset><mesh name="arena" vertex="{hollow}"/></asset>'
    (tmp_path / "w.xml").write_text(f"<mujoco>{asset}<worldbody>{''.join(geoms)}</worldbody></mujoco>")
    return trip(start, goal, world_file=tmp_path / "w.xml")


def obstacles(scenario):
    return " ".join(shape.name for shape in scenario.convexes)


def test_a_table_top_is_not_the_floor():
    scenario = mjnav.load(FAULTS / "table.toml")
    assert obstacles(scenario) == "crate"  # The rover is lower than the table.
    assert obstacles(scenario.updated({"robots.vehicle": None})) == "crate table cup1 cup2"
    assert not any("world_file" in warning for warning in mjnav.check(scenario).warnings)


def test_a_rover_stops_at_the_crate_under_a_table_top_with_no_routine_warning(cli):
    result = cli("run", FAULTS / "table.toml", "--set=duration=20", "--out=out")
    rollout = mjnav.read("out")
    assert rollout.verdict == "stalled" and rollout.min_clearance_against == 'geom "crate"'
    assert rollout.position[:, 0, 0].max() < -0.3  # the crate's near face
    assert "warning" not in result.out + result.err
    assert (result.out + result.err).count("evidence, not proof") == 1
    assert any(line.split()[:2] == ["guaranteed", "none."] for line in result.out.splitlines())


def test_a_pallet_is_not_the_floor():
    scenario = mjnav.load(FAULTS / "pallet.world", start=(-2, 0.3), goal=(2, 0.3))
    assert obstacles(scenario) == "pallet carton"
    rollout = mjnav.run(scenario)
    gaps = (abs(rollout.position[:, 0]) - 0.6).clip(0)
    assert rollout.verdict == "reached"
    assert rollout.min_clearance == pytest.approx(((gaps**2).sum(axis=1) ** 0.5).min() - 0.1, abs=1e-3)


@pytest.mark.parametrize(
    ("floor", "level"),
    [
        ("", 0),
        (PLANE, 0),
        (box("slab", 0, 5, -0.1, 0), 0),
        (box("block", 0, 5, -4, -1), -1),
        (box("slab", 0, 5, 0, 0.1), 0.1),
        (box("slab", 0, 5, 3, 3.1), 3.1),
        (PLANE + box("slab", 0, 5, 0, 0.1), 0.1),
        (box("west", -2.5, 2.5, -0.1, 0) + box("east", 2.5, 2.5, -0.1, 0), 0),
    ],
)
def test_furniture_is_an_obstacle_on_every_kind_of_floor(tmp_path, floor, level):
    heights = {"rug": (0, 0.005), "pallet": (0, 0.1), "shelf": (0.3, 0.32), "table": (0.7, 0.74), "cup": (0.74, 0.8)}
    furniture = [box(name, 0, 0.6, level + bottom, level + top) for name, (bottom, top) in heights.items()]
    assert obstacles(world(tmp_path, floor, *furniture)) == " ".join(heights)


@pytest.mark.parametrize("floor", ["", PLANE, box("slab", 0, 5, -0.1, 0)])
def test_a_roof_over_the_trip_is_not_the_floor(tmp_path, floor):
    aerials = [box(f"aerial{x}", x, 0.1, 2.1, 3) for x in range(3)]
    scenario = world(tmp_path, floor, box("roof", 0, 4, 2, 2.1), box("crate", 0, 0.3, 0, 0.5), *aerials)
    assert obstacles(scenario).startswith("roof crate")
    with pytest.raises(mjnav.InputError, match=r'inside geom "roof".*every shape but the floor'):
        mjnav.check(scenario)


@pytest.mark.parametrize(
    ("geoms", "expected"),
    [
        ([PLANE, box("pallet", -2, 0.6, 0, 0.1), box("carton", -2.4, 0.1, 0.1, 0.3)], "pallet carton"),
        ([PLANE, '<geom name="arena" type="mesh" mesh="arena"/>', box("puck", 0, 0.1, 0, 0.1)], "arena puck"),
        ([box("stage", 0, 3, 0, 0.2), box("kerb", 4, 0.3, 0, 0.1), box("twin", 9, 3, 0, 0.2)], "kerb twin"),
        (['<geom name="lid" type="plane" size="5 5 1" pos="0 0 1"/>', box("wall", 0, 0.5, 0, 1)], "wall"),
        ([PLANE, '<geom name="lid" type="plane" size="5 5 1" pos="0 0 1"/>', box("crate", 0, 0.3, 0, 0.5)], "crate"),
        ([PLANE, box("paint", 0, 1, 0, 0.0005), box("cellar", 0, 1, -3, -1)], ""),
    ],
)
def test_a_doubtful_shape_is_an_obstacle(tmp_path, geoms, expected):
    assert obstacles(world(tmp_path, *geoms)) == expected


def test_a_raised_floor_is_warned_of(tmp_path):
    scenario = world(tmp_path, PLANE, box("stage", 0, 3, 0, 0.2), box("crate", 0, 0.3, 0.2, 0.5))
    assert "on stage, which is taken as the floor" in " ".join(mjnav.check(scenario).warnings)


@pytest.mark.parametrize("is_mesh", [False, True])
@pytest.mark.parametrize("height", [None, 0.3])
def test_what_is_below_the_floor_counts_where_the_floor_does_not_cover_it(is_mesh, height):
    boxes = {
        "dock": ([-6, -3, -1.2], [-2, 3, 0]),
        "step": ([-2, -3, -1.2], [-1, 3, -0.02]),
        "pipe": ([-5, 1, -2], [-1.5, 1.1, -1.9]),
        "yard": ([-1, -3, -1.3], [6, 3, -1.2]),
        "crate": ([0, 0, -1.2], [0.6, 0.6, -0.2]),
    }
    if is_mesh:
        solids = contents(**{name: block(*corners) for name, corners in boxes.items()})
    else:
        solids = contents(*(convex_box(name, *np.array(corners)) for name, corners in boxes.items()))
    scenario = trip((-5.5, 0), (3, 0), {"height": height}, world_file=solids)
    assert set(map(whole_name, scenario.convexes)) == {"yard", "crate"}
    with pytest.raises(mjnav.InputError, match='goal: the robot is inside geom "yard"'):
        mjnav.check(scenario)


def convex_box(name, low, high):
    return Convex(name, "box", tuple((low + high) / 2), size=tuple((high - low) / 2))
