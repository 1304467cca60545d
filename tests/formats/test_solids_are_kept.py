"""Every solid in a world file is an obstacle, is reported as unchecked, or makes the file be refused."""

import numpy as np
import pytest

import mjnav
from mjnav.formats.map_files import read_map
from mjnav.formats.trip_lists import read_trip
from mjnav.formats.world_files import read_world_file
from mjnav.support.messages import notes_in, warnings_in
from tests.helpers import ROOT

FAULTS = ROOT / "tests" / "faults"
CUBE = "<collision name='c'><geometry><box><size>1 1 1</size></box></geometry></collision>"
LINK = f"<link name='l'>{CUBE}</link>"


def read_world(tmp_path, content, before=""):
    (tmp_path / "w.sdf").write_text(f"{before}<sdf version='1.9'><world name='w'>{content}</world></sdf>")
    return read_world_file(tmp_path / "w.sdf")


def static(content=LINK, name="m"):
    return f"<model name='{name}'><static>true</static>{content}</model>"


def joint(parent, child, kind="fixed"):
    return f"<joint name='j' type='{kind}'><parent>{parent}</parent><child>{child}</child></joint>"


@pytest.mark.parametrize(
    ("file", "name", "bounds", "unchecked"),
    [
        ("gate.sdf", "gate", [[1.95, -1, 0], [2.05, 3, 1]], ()),
        ("door_frame.sdf", "doorway/frame/c", [[-0.1, -2, 0], [0.1, 2, 1]], ()),
        ("world_joint.sdf", "wall", [[-0.1, -2, 0], [0.1, 2, 1]], ()),
        ("geometry_empty_first.sdf", "wall", [[-0.1, -2, -0.5], [0.1, 2, 0.5]], ()),
        ("model_state_112.sdf", "wall", [[-0.1, -2, 0], [0.1, 2, 1]], ()),
        ("relative_to_world.sdf", "wall", [[-2, -0.1, 0], [2, 0.1, 1]], ()),
        ("lintel.sdf", "room/l/lintel", [[-0.05, -0.5, 2.1], [0.05, 0.5, 2.5]], ()),
        ("yard.sdf", "crate", [[1.5, -0.5, 0], [2.5, 0.5, 1]], ()),
        ("unbound_prefix.sdf", "wall", [[-0.5, -0.5, -0.5], [0.5, 0.5, 0.5]], ()),
        ("actor.sdf", "far", [[-0.5, 19.5, 0], [0.5, 20.5, 1]], ('actor "walker"',)),
        ("flex.xml", "box 0", [[-0.5, 19.5, 0], [0.5, 20.5, 1]], ('flex "wall"',)),
    ],
)
def test_each_solid_is_in_its_place_or_is_named(file, name, bounds, unchecked):
    world = read_world_file(FAULTS / file)
    np.testing.assert_allclose({shape.name: shape.bounds for shape in world.shapes}[name], bounds, atol=1e-12)
    assert world.unchecked == unchecked
    for solid, warning in zip(unchecked, warnings_in(world.notes), strict=True):
        assert f"not checked for collision: {solid}" in warning


def test_a_goal_in_a_gate_that_is_turned_in_degrees_is_refused():
    with pytest.raises(mjnav.InputError, match=r'goal.*inside geom "gate"'):
        mjnav.load(FAULTS / "gate.sdf", start=(0, -3), goal=(2, -0.5))


@pytest.mark.parametrize(
    ("content", "count", "unchecked"),
    [
        (static(LINK.replace("<box>", "<sphere/><box>")), 2, ()),
        (static(CUBE), 0, ('collision "c"',)),
        (static(LINK.replace("collision", "Collision")), 0, ('collision "c"',)),
        (static(LINK).replace("model", "gz:model"), 0, ('collision "c"',)),
        (f"<!-- a -- b --->{static(name='R&D')}<!-- {static()} -->", 1, ()),
        (f"<plugin name='physics'><![CDATA[<!-- & ]]></plugin>{static()}<!-- -->", 1, ()),
        (static().replace("<model", "<model xmlns='urn:other'"), 1, ()),
    ],
)
def test_sdf_solids_are_all_accounted_for(tmp_path, content, count, unchecked):
    world = read_world(tmp_path, content, before="<!-- gz sim --verbose -->\n<?xml version='1.0'?>")
    assert (len(world.shapes), world.unchecked) == (count, unchecked)


@pytest.mark.parametrize(
    ("content", "count", "movable"),
    [
        (f"<model name='m'><static> TRUE </static>{LINK}</model>", 1, ""),
        (f"<model name='m'><static>False</static>{LINK}</model>", 1, "m"),
        (f"<model name='m'><link name='l'><kinematic>True</kinematic>{CUBE}</link></model>", 1, ""),
        (f"<model name='m'>{LINK}{joint('world', 'l', 'Fixed')}</model>", 1, ""),
        (f"<model name='m'>{LINK}{joint('world', 'l', 'revolute')}</model>", 1, "m"),
        (f"<model name='m'>{LINK}</model><frame name='f'/>{joint('f', 'm::l')}", 1, ""),
        (f"{static(name='wall')}<model name='m'>{LINK}</model>{joint('wall', 'm')}", 2, ""),
        (f"<model name='a'><model name='b'>{LINK}</model></model>{joint('world', 'a')}", 1, ""),
        (f"<model name='m' canonical_link='k'>{LINK}<link name='k'/></model>{joint('world', 'm')}", 1, "m"),
    ],
)
def test_a_model_that_could_move_is_an_obstacle_with_a_note(tmp_path, content, count, movable):
    world = read_world(tmp_path, content)
    assert (len(world.shapes), world.unchecked) == (count, ())
    expected = [f"w.sdf: models that could move are obstacles where they stand: {movable}."]
    assert notes_in(world.notes) == (expected if movable else [])


def saved(name, x, content=""):
    return f"<model name='{name}'><pose>{x} 0 0 0 0 0</pose>{content}</model>"


@pytest.mark.parametrize(
    "state",
    [saved("shed::bin", 7), saved("shed", 0, saved("bin", 7)), saved("shed", 0, saved("shed::bin", 7))],
)
def test_a_saved_state_moves_only_the_model_that_it_names(tmp_path, state):
    models = static(name="bin") + static(static(name="bin"), name="shed")
    world = read_world(tmp_path, f"{models}<state>{state}</state>")
    assert {shape.name: shape.position[0] for shape in world.shapes} == {"bin": 0, "shed/bin": 7}


@pytest.mark.parametrize(
    ("plugin", "is_warned_of"),
    [
        ("name='gz::sim::systems::Physics'", False),
        ("name='scene' filename='libignition-gazebo-scene-broadcaster-system.so'", False),
        ("name='door_physics' filename='libdoor.so'", True),
    ],
)
def test_a_plugin_that_may_move_a_solid_is_warned_of(tmp_path, plugin, is_warned_of):
    assert bool(read_world(tmp_path, f"<plugin {plugin}/>{static()}").notes) == is_warned_of


def test_a_model_outside_the_world_is_unchecked(tmp_path):
    (tmp_path / "w.sdf").write_text(f"<sdf><world name='w'>{static()}</world>{static()}</sdf>")
    assert read_world_file(tmp_path / "w.sdf").unchecked == ('collision "c"',)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"<model name='m'><static>yes</static>{LINK}</model>", "<static>: write true or false, not 'yes'"),
        (static(f"<pose degrees='deg'>0 0 0 0 0 90</pose>{LINK}"), "<pose degrees>: write true or false"),
        (static(f"<pose rotation_format='quat_wxyz'>0 0 0 0 0 1</pose>{LINK}"), "write euler_rpy or quat_xyzw"),
        (static(f"<pose>0 0 0 0 0 0</pose><pose>1 0 0 0 0 0</pose>{LINK}"), "one <pose>"),
        (static(LINK.replace("size", "Size")), "<box> has no <size>"),
        (static(LINK.replace("<box><size>1 1 1</size></box>", "<box size='9 9 9'/>")), "<box> has no <size>"),
        (static(LINK.replace("geometry", "Geometry")), "has no <geometry>"),
        (static(f"<origin pose='1 0 0 0 0 0'/>{LINK}"), "SDFormat 1.0"),
        (static() + "<xacro:wall x='1'/>", "run xacro"),
        (static() + "<xi:include href='walls.sdf'/>", "<xi:include>: only an <include> directly in"),
        (static() * 2 + f"<state>{saved('m', 7)}</state>", 'two models are named "m"'),
        (static() + "<state/><state/>", "more than one <state>"),
        (static(name="<!--") + static(name="-->"), "not valid XML"),
        (static() + "\n\n<!-- unclosed" + static(), r"not valid XML.*line 3"),
    ],
)
def test_sdf_that_could_hide_a_solid_is_refused(tmp_path, content, message):
    with pytest.raises(mjnav.InputError, match=message):
        read_world(tmp_path, content)


def test_an_entity_is_refused(tmp_path):
    with pytest.raises(mjnav.InputError, match="entities are not expanded"):
        read_world(tmp_path, static() + "&walls;", before='<!DOCTYPE sdf [<!ENTITY walls SYSTEM "walls.sdf">]>')


def ros_map(tmp_path, keys):
    (tmp_path / "m.pgm").write_text("P2\n2 1\n255\n0 255\n")
    common = "image: m.pgm\nresolution: 1\norigin: [0, 0, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.2\n"
    (tmp_path / "m.yaml").write_text(common + keys)
    return read_map(tmp_path / "m.yaml", None)


@pytest.mark.parametrize(
    ("word", "is_negated"), [("1", True), ("True", True), ("'TRUE'", True), ("0", False), ("'False'", False)]
)
def test_a_maps_flag_and_mode_are_read_in_any_case(tmp_path, word, is_negated):
    assert ros_map(tmp_path, f"negate: {word}\nmode: Trinary").blocked.tolist() == [[not is_negated, is_negated]]


@pytest.mark.parametrize("keys", ["negate: 2", "negate: 0\nnegate: 1", "negate: 0\nMode: raw", "negate: 0\nmode: x"])
def test_a_map_key_that_could_be_misread_is_refused(tmp_path, keys):
    with pytest.raises(mjnav.InputError, match=r"m.yaml: (negate|mode)"):
        ros_map(tmp_path, keys)


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_trip_lists_header_is_checked(tmp_path, mark):
    def trip_under(columns):
        (tmp_path / "t.scen").write_text(f"version 1\n{mark}bucket map width height {columns}\n0 m.map 9 9 1 2 3 4 5")
        return read_trip(tmp_path / "t.scen", 0)

    assert trip_under("start_x start_y goal_x goal_y length").start == (1.5, 6.5)
    for columns in ("start_y start_x goal_y goal_x", "gx gy sx sy", "StartRow StartCol GoalRow GoalCol"):
        with pytest.raises(mjnav.InputError, match="line 2 names the columns in another order"):
            trip_under(columns)
