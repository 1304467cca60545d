"""Converting URDF: what is kept from the file, what is assumed, and what is refused."""

import math

import mujoco
import numpy as np
import pytest
import trimesh

import mjnav
from mjnav.support.messages import notes_in, warnings_in
from tests.bodies.urdf_parts import (
    AXLE,
    BASE,
    BOX,
    CASTER,
    FOUR_WHEELER,
    MASS,
    RADIUS,
    TETRAHEDRON,
    TWO_WHEELER,
    attached,
    inertial,
    scenario_of,
    shape,
    wheel,
    write,
    write_robot,
)

LIMITED = '<limit lower="-0.6" upper="0.6" effort="5" velocity="1"/>'
SIDES = (("left", 0.15), ("right", -0.15))


@pytest.fixture
def load(tmp_path):
    return lambda content, **keys: scenario_of(write_robot(tmp_path / "cart.urdf", content), **keys)


def compiled(scenario):
    return mujoco.MjModel.from_xml_string(scenario.body.model.source)


def driven_joints(scenario):
    model = compiled(scenario)
    return [model.joint(joint).name for joint in model.actuator_trnid[:, 0]]


def summary(scenario):
    (message,) = [note for note in notes_in(mjnav.check(scenario).warnings) if "cart.urdf" in note]
    return message


def driven_by_plain_mujoco(scenario, controls, seconds=1.0):
    model = compiled(scenario)
    data = mujoco.MjData(model)
    data.ctrl[:] = controls
    mujoco.mj_step(model, data, round(seconds / model.opt.timestep))
    return data


def plugin(content, file="libgazebo_ros_diff_drive.so"):
    return f'<gazebo><plugin name="base" filename="{file}">{content}</plugin></gazebo>'


def ros2_control(*names, interface='<command_interface name="velocity"/>'):
    joints = "".join(f'<joint name="{name}">{interface}</joint>' for name in names)
    return f'<ros2_control name="base" type="system">{joints}</ros2_control>'


def transmissions(*names):
    return "".join(f'<transmission name="{name}_gears"><joint name="{name}"/></transmission>' for name in names)


def test_masses_inertias_and_shapes_are_those_of_the_file(load):
    scenario = load(TWO_WHEELER)
    model = scenario.body.model
    assert scenario.body.kind == "wheeled" and model.mass == MASS
    center = (2 * -0.03 + 0.05 * -0.12) / MASS
    about_origin = 0.025 + 3e-4 + 2 * 0.03**2 + 2 * 0.1 * 0.15**2 + 0.05 * 0.12**2
    assert model.center_of_mass[0] == pytest.approx(center)
    assert model.inertia_matrix[2, 2] == pytest.approx(about_origin - MASS * center**2)
    np.testing.assert_allclose(np.ptp(scenario.body.footprint.corners, axis=0), [0.3, 0.32], atol=1e-4)
    tyre = compiled(scenario).geom("left_link collision 0")
    assert tyre.type == mujoco.mjtGeom.mjGEOM_CYLINDER and tyre.contype and list(tyre.size[:2]) == [RADIUS, 0.01]


def test_a_link_with_no_inertial_has_no_mass_even_if_it_moves(load):
    crate = attached("crate", shape('<box size="0.5 0.1 0.2"/>'), "0 0 0.15")
    spinner = attached("spinner", shape('<sphere radius="0.02"/>'), "0 0 0.3", "continuous", "0 0 1")
    scenario = load(BASE + CASTER + wheel("left", 0, 0.15, mass=0) + wheel("right", 0, -0.15, mass=0) + crate + spinner)
    assert scenario.body.model.mass == 2.05
    assert scenario.body.footprint.corners[:, 0].max() == pytest.approx(0.25, abs=1e-4)
    assert mjnav.run(scenario).verdict == "reached"


def test_a_root_link_may_be_empty_or_be_called_world(load):
    floating = '<joint name="free" type="floating"><parent link="world"/><child link="base"/></joint>'
    assert load(f'<link name="world"/>{floating}{TWO_WHEELER}').body.model.mass == MASS


REAR = ["rear_left", "rear_right"]
ALL = ["front_left", "front_right", *REAR]
SKID_TAGS = "".join(f"<{side}RearJoint>rear_{side}</{side}RearJoint>" for side in ("left", "right"))
FRONT_PLUGIN = plugin("<left_joint>front_left</left_joint><right_joint> front_right </right_joint>")
MAST = attached("mast", shape('<sphere radius="0.02"/>') + inertial(0.1), "0 0 0.1", "continuous", "0 0 1")


@pytest.mark.parametrize(
    ("extension", "keys", "expected", "source"),
    [
        ("", {}, ALL, "the continuous joints"),
        (MAST, {}, ALL, "the continuous joints"),
        (FRONT_PLUGIN + transmissions(*ALL), {}, ALL[:2], "named by its Gazebo plugin"),
        (plugin("<leftJoint>rear_left</leftJoint><rightJoint>rear_right</rightJoint>"), {}, REAR, "Gazebo plugin"),
        (plugin(SKID_TAGS, "libgazebo_ros_skid_steer_drive.so"), {}, REAR, "Gazebo plugin"),
        (MAST + ros2_control("mast", *REAR), {}, REAR, "named by <ros2_control>"),
        (ros2_control(*ALL[:2], interface="<state_interface/>") + transmissions(*REAR), {}, REAR, "<transmission>"),
        (FRONT_PLUGIN, {"wheels": REAR}, REAR, "named by vehicle.wheels"),
    ],
    ids=["continuous", "not a mast", "plugin", "old plugin", "skid plugin", "ros2_control", "transmission", "key"],
)
def test_each_way_of_naming_the_wheels(load, extension, keys, expected, source):
    scenario = load(FOUR_WHEELER + extension, **keys)
    assert driven_joints(scenario) == expected and source in summary(scenario)


def swivel_caster(trail=-0.03, kind="continuous", name="swivel", at="-0.2 0 0", extra=""):
    fork = attached(name, inertial(0.02), at, kind, "0 0 1", extra=extra)
    return fork + wheel(f"{name}_roller", trail, 0, parent=f"{name}_link")


def test_a_swivel_caster_is_free_and_not_driven(load):
    scenario = load(BASE + AXLE + swivel_caster(), heading_deg=90)
    assert driven_joints(scenario) == ["left", "right"] and "no motor on swivel, swivel_roller" in summary(scenario)
    assert mjnav.run(scenario).verdict == "reached"


def test_a_wheel_on_the_centre_line_is_not_driven(load):
    assert driven_joints(load(BASE + AXLE + wheel("tail", -0.2, 0))) == ["left", "right"]


def test_an_arm_on_a_base_is_held_within_its_limits_and_counts_for_clearance(load):
    boom = shape('<box size="0.5 0.02 0.02"/>', origin="0.25 0 0") + inertial(0.1)
    limit = f'<limit lower="{math.pi / 2}" upper="2" effort="5" velocity="1"/>'
    scenario = load(TWO_WHEELER + attached("shoulder", boom, "0 0 0.1", "revolute", "0 0 1", extra=limit))
    assert not scenario.body.model.moving_joints and "shoulder held still" in summary(scenario)
    assert scenario.body.footprint.corners[:, 1].max() == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("damping", [0, 0.5])
def test_the_servos_give_the_twist_that_kinematics_predicts(load, damping):
    dynamics = f'<dynamics damping="{damping}"/>'
    wheels = wheel("left", 0, 0.15, extra=dynamics) + wheel("right", 0, -0.15, axis="0 -1 0", extra=dynamics)
    scenario = load(BASE + CASTER + wheels)
    data = driven_by_plain_mujoco(scenario, [4, 8])
    assert np.hypot(*data.qvel[:2]) == pytest.approx(6 * RADIUS, rel=0.02)
    assert data.qvel[5] == pytest.approx(4 * RADIUS / 0.3, rel=0.02)
    assert not warnings_in(mjnav.check(scenario).warnings)


def limited_robot(limit):
    return BASE + CASTER + wheel("left", 0, 0.15, extra=limit) + wheel("right", 0, -0.15, extra=limit)


def test_the_files_speed_limit_holds_until_max_speed_overrules_it(load):
    scenario = load(limited_robot('<limit effort="1e308" velocity="4"/>'))
    assert driven_by_plain_mujoco(scenario, 50).qvel[0] == pytest.approx(4 * RADIUS, rel=0.01)
    assert "a joint speed limit that allows 0.2 m/s" in summary(scenario)
    assert scenario.updated({"robots.vehicle.max_speed": 0.2}).body.model == scenario.body.model
    faster = scenario.updated({"robots.vehicle.max_speed": 0.6})
    assert driven_by_plain_mujoco(faster, 12).qvel[0] == pytest.approx(0.6, rel=0.01)


def test_a_speed_limit_that_looks_like_a_placeholder_is_kept_with_a_warning(load):
    scenario = load(limited_robot('<limit effort="1" velocity="0.2"/>'))
    assert scenario.body.top_speed <= 0.2 * RADIUS
    assert any("allow only 0.01 m/s" in warning for warning in warnings_in(mjnav.check(scenario).warnings))
    assert not warnings_in(mjnav.check(scenario.updated({"robots.vehicle.max_speed": 0.5})).warnings)


def test_a_long_robot_is_assumed_to_turn_more_slowly(load):
    pole = attached("pole", shape('<box size="1.6 0.001 0.02"/>'))
    assert "turn rate of 4 rad/s" in summary(load(TWO_WHEELER))
    assert load(TWO_WHEELER + pole).body.prepared((0, 0)).max_turn_rate == pytest.approx(1.2 / 0.8, abs=0.11)


WHEEL_TAGS = "<left_joint>left</left_joint><right_joint>right</right_joint>"
EFFORT = '<command_interface name="effort"><param name="max">0.02</param></command_interface>'


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (limited_robot('<limit effort="0.02" velocity="0"/>'), {}),
        (TWO_WHEELER + plugin(f"{WHEEL_TAGS}<max_wheel_torque>0.02</max_wheel_torque>"), {}),
        (TWO_WHEELER + ros2_control("left", "right", interface=EFFORT), {}),
        (TWO_WHEELER, {"max_wheel_torque": 0.02}),
        (limited_robot('<limit effort="0.001" velocity="0"/>'), {"max_wheel_torque": 0.02}),
    ],
    ids=["joint", "plugin", "ros2_control", "key", "key over file"],
)
def test_a_torque_limit_sets_the_acceleration(load, content, keys):
    scenario = load(content, **keys)
    rotating = 2 * (1e-4 + compiled(scenario).dof_armature.max()) / RADIUS**2
    assert driven_by_plain_mujoco(scenario, 50).qvel[0] == pytest.approx(0.04 / RADIUS / (MASS + rotating), rel=0.02)
    assert "torque" not in summary(scenario).partition("Assumed")[2]


def test_max_wheel_torque_limits_an_mjcf_model_too_and_keeps_it_reversed():
    scenario = scenario_of("diffdrive", reversed=True)
    weak = scenario.updated({"robots.vehicle.max_wheel_torque": 0.01})
    assert np.abs(driven_by_plain_mujoco(weak, 30, 0.1).qfrc_actuator).max() == pytest.approx(0.01)
    np.testing.assert_allclose(weak.body.footprint.corners, scenario.body.footprint.corners, atol=1e-9)
    assert weak.updated({"duration": 3}).body == weak.body


def floor_friction(scenario, geom):
    model = compiled(scenario)
    (pair,) = np.flatnonzero((model.pair_geom1 == model.geom(geom).id) | (model.pair_geom2 == model.geom(geom).id))
    return model.pair_friction[pair, 0] if model.pair_dim[pair] > 1 else 0


def test_friction_comes_from_gazebos_tags_and_a_caster_without_any_slides(load):
    plain = load(TWO_WHEELER)
    assert floor_friction(plain, "caster_link collision 0") == 0 and plain.body.grip == 1
    tags = '<gazebo reference="caster_link"><mu1>0.05</mu1></gazebo><gazebo reference="left_link"><mu1 value="0.6"/>'
    stated = load(f'{TWO_WHEELER}{tags}</gazebo><gazebo reference="right_link"><mu1>1e5</mu1></gazebo>')
    assert floor_friction(stated, "caster_link collision 0") == 0.05 and stated.body.grip == 0.6
    assert floor_friction(stated, "right_link collision 0 tread") == 1


def test_one_note_says_what_was_read_and_assumed_with_the_keys_that_change_it(load):
    scenario = load(TWO_WHEELER)
    read, assumed = summary(scenario).split("Assumed:")
    assert "2.25 kg" in read and "radius 0.05 m" in read and "track of 0.3 m" in read and "caster_link" in assumed
    for key in ("wheels", "max_wheel_torque", "max_speed", "max_turn_rate", "floor_friction", "drive"):
        assert f"(vehicle.{key})" in assumed
    assert "max_wheel_torque" not in summary(scenario.updated({"robots.vehicle.max_wheel_torque": 1}))


def test_overlapping_links_do_not_collide_with_each_other(load):
    touching = wheel("left", 0, 0.15) + wheel("right", 0, -0.15) + wheel("twin", 0.01, 0.16)
    data = driven_by_plain_mujoco(load(BASE + CASTER + touching, wheels=["left", "right"]), 0, 0.1)
    assert data.ncon and all(data.model.geom("floor").id in contact.geom for contact in data.contact)


def test_a_collision_mesh_keeps_its_size_even_if_it_is_flat_or_mirrored(load, tmp_path):
    write(tmp_path / "wedge.obj", TETRAHEDRON)
    write(tmp_path / "sheet.obj", "v 0 0 0\nv -0.5 0 0\nv 0 0.1 0\nf 1 2 3\n")
    meshes = shape('<mesh filename="wedge.obj" scale="0.4 -0.3 0.1"/>') + shape('<mesh filename="sheet.obj"/>')
    corners = load(TWO_WHEELER + attached("load", meshes, "0 0 0.1")).body.footprint.corners
    np.testing.assert_allclose([*corners.min(axis=0), corners[:, 0].max()], [-0.5, -0.3, 0.4], atol=1e-4)


MISREAD_OBJ = {
    "relative indices": "v 0 0 0\nv .1 0 0\nv 0 .4 0\nf -3 -2 -1\nv 0 0 .1\nv .1 0 .1\nv 0 .1 .1\nf -3 -2 -1\n",
    "tab": "v 0 0 0\nv .1 0 0\nv 0 .1 .1\nv 0 .4 0\nf 1 2 3\nf\t1 2 4\n",
    "indented": "v 0 0 0\nv .1 0 0\nv 0 .1 .1\nv 0 .4 0\nf 1 2 3\n  f 1 2 4\n",
}


def leftmost(scenario):
    return scenario.body.footprint.corners[:, 1].max()


@pytest.mark.parametrize("tag", ["collision", "visual"])
@pytest.mark.parametrize("content", MISREAD_OBJ.values(), ids=MISREAD_OBJ)
def test_no_face_of_an_obj_file_is_lost(load, tmp_path, content, tag):
    write(tmp_path / "bumper.obj", content)
    bumper = attached("bumper", shape('<mesh filename="bumper.obj"/>', tag), "0 0 0.1")
    assert leftmost(load(TWO_WHEELER + bumper)) == pytest.approx(0.4, abs=2e-4)


def test_a_collision_mesh_that_is_cut_short_is_refused(load, tmp_path):
    facet = "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex .1 0 0\nvertex 0 .4 0\nendloop\nendfacet\n"
    write(tmp_path / "bumper.stl", f"solid a\n{facet}endsolid a\nsolid b\n{facet}")
    with pytest.raises(mjnav.InputError, match=r"bumper\.stl: only 1 of 2 triangles"):
        load(TWO_WHEELER + attached("bumper", shape('<mesh filename="bumper.stl"/>')))


@pytest.mark.parametrize("has_body", [True, False])
def test_simplifying_a_visual_mesh_keeps_a_thin_part_in_the_outline(load, tmp_path, monkeypatch, has_body):
    monkeypatch.setattr("mjnav.bodies.urdf.links._MAX_VISUAL_FACES", 100)
    whisker = trimesh.creation.cylinder(0.0005, segment=[(0.02, 0.05, 0.02), (0.02, 0.4, 0.02)])
    body = [trimesh.creation.icosphere(2, 0.1)] if has_body else []
    trimesh.util.concatenate([whisker, *body]).export(tmp_path / "shell.stl")
    shell = attached("shell", shape('<mesh filename="shell.stl"/>', "visual"), "0 0 0.2")
    assert leftmost(load(TWO_WHEELER + shell)) == pytest.approx(0.4, abs=2e-4)


def test_a_held_joint_that_mimics_another_is_where_the_mimic_puts_it(load):
    limit = '<limit lower="0.25" upper="2" effort="5" velocity="1"/>'
    content = TWO_WHEELER + attached("motor", inertial(0.1), "0 0 0.1", "revolute", "0 0 1", extra=limit)
    boom = shape('<box size="0.5 0.001 0.02"/>', origin="0.25 0 0")
    for name, leader, solid in (("gear", "motor", ""), ("boom", "gear", boom)):
        mimic = f'<mimic joint="{leader}" multiplier="2" offset="0.1"/>'
        content += attached(name, solid + inertial(0.1), "0 0 0.1", "continuous", "0 0 1", extra=mimic)
    assert leftmost(load(content)) == pytest.approx(0.5 * math.sin(2 * (2 * 0.25 + 0.1) + 0.1), abs=5e-4)
    with pytest.raises(mjnav.InputError, match="leads back to itself"):
        load(content.replace(limit, f'{limit}<mimic joint="boom"/>'))


def test_advice_names_the_tilt_of_a_tall_robot_with_no_caster(load):
    mast = attached("mast", shape('<cylinder radius="0.01" length="4"/>', origin="0 0 2"), "-0.1 0 0")
    scenario = load(BASE + AXLE + mast, scenario={"obstacles": [{"center": (0.8, 0.45), "radius": 0.1}]})
    rollout = mjnav.run(scenario)
    assert rollout.verdict == "collided" and "a caster may be missing" in rollout.advice


def test_an_origin_may_have_a_quaternion(load):
    bar = '<collision><origin quat_xyzw="{}"/><geometry><box size="0.02 0.03 0.8"/></geometry></collision>'
    scenario = load(TWO_WHEELER + attached("bar", bar.format("0.5 0.5 -0.5 0.5"), "0 0 0.1"))
    assert leftmost(scenario) == pytest.approx(0.4, abs=2e-4)
    for invalid in ("0 0 0 0", "0 0 1", "0 0 nan 1"):
        with pytest.raises(mjnav.InputError, match=r"bar_link.*quat_xyzw is not a rotation"):
            load(TWO_WHEELER + attached("bar", bar.format(invalid)))


def test_visuals_are_drawn_in_their_colour_and_add_to_the_outline_but_not_to_the_mass(load, tmp_path):
    write(tmp_path / "wedge.obj", TETRAHEDRON)
    geometry = '<geometry><mesh filename="wedge.obj" scale="0.25 0.1 0.1"/></geometry>'
    nose = attached("nose", f'<visual>{geometry}<material name="red"/></visual>')
    scenario = load(f'<material name="red"><color rgba="1 0 0 1"/></material>{TWO_WHEELER}{nose}')
    (drawn,) = scenario.body.model.parts
    assert list(drawn.rgba) == [1, 0, 0, 1] and len(drawn.faces) == 4 and not drawn.collides
    assert scenario.body.model.mass == MASS and "visual shapes, up to 0.1 m beyond" in summary(scenario)
    assert scenario.body.footprint.corners[:, 0].max() == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("content", [None, "this is no mesh"], ids=["missing", "damaged"])
def test_a_visual_mesh_that_cannot_be_read_is_only_a_warning(load, tmp_path, content):
    if content:
        write(tmp_path / "shell.stl", content)
    shell = shape('<mesh filename="shell.stl"/>', "visual") + shape('<sphere radius="0.02"/>')
    scenario = load(TWO_WHEELER + attached("shell", shell, "0 0 0.1") + attached("lamp", shape(BOX, "visual")))
    (warning,) = warnings_in(mjnav.check(scenario).warnings)
    assert "shell.stl" in warning and [part.kind for part in scenario.body.model.parts] == ["sphere", "box"]


def test_a_material_needs_no_name(load):
    red, blue = (f'<material><color rgba="{rgba}"/></material></visual>' for rgba in ("1 0 0 1", "0 0 1 1"))
    lamps = "".join(shape(BOX, "visual").replace("</visual>", material) for material in (red, blue))
    parts = load(TWO_WHEELER + attached("lamps", lamps)).body.model.parts
    assert [list(part.rgba[:3]) for part in parts] == [[1, 0, 0], [0, 0, 1]]


def test_a_revolute_joint_with_endless_limits_is_a_wheel(load):
    content = limited_robot('<limit lower="-1e16" upper="1e16" effort="1" velocity="30"/>')
    assert driven_joints(load(content.replace("continuous", "revolute"))) == ["left", "right"]


def test_a_wheel_that_mimics_a_driven_one_is_driven(load):
    rear = "".join(wheel(f"{side}2", -0.2, y, extra=f'<mimic joint="{side}"/>') for side, y in SIDES)
    assert driven_joints(load(BASE + AXLE + rear, wheels=["left", "right"])) == ["left", "right", "left2", "right2"]


def test_a_sliding_suspension_is_held(load):
    struts = [attached(f"{side}_strut", kind="prismatic", axis="0 0 1", extra=LIMITED) for side, _ in SIDES]
    wheels = [wheel(side, 0, y, parent=f"{side}_strut_link") for side, y in SIDES]
    scenario = load("".join([BASE, CASTER, *struts, *wheels]))
    assert not scenario.body.model.moving_joints and "left_strut, right_strut held still" in summary(scenario)


def test_an_inertia_that_only_rounding_makes_impossible_is_accepted(load):
    plate = attached("plate", inertial(1, (0.00333, 0.00333, 0.00667)))
    assert compiled(load(TWO_WHEELER + plate)).body("plate_link").inertia.max() == pytest.approx(0.00667)


STEERED = "".join(swivel_caster(0, "revolute", f"pivot{y}", f"0.2 {y} 0", LIMITED) for y in (0.15, -0.15))
ROLLERS = "".join(
    attached(f"roller{number}", shape('<sphere radius="0.01"/>'), at, "continuous", "1 1 0", "left_link")
    for number, at in enumerate(("0 0 -0.045", "0 0 0.045", "0.045 0 0", "-0.045 0 0"))
)
DIAGONAL = '<gazebo reference="front_left_link"><mu1>1</mu1><mu2>0</mu2><fdir1>1 -1 0</fdir1></gazebo>'
ARM = attached("shoulder", shape(BOX) + inertial(1), "0 0 0.2", "revolute", extra=LIMITED)
OMNI = BASE + "".join(
    attached(f"w{x}{y}", shape('<sphere radius="0.05"/>'), f"{x} {y} 0", "continuous", f"{x} {y} 0")
    for x, y in ((0.2, 0), (-0.1, 0.17), (-0.1, -0.17))
)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (BASE + AXLE + STEERED, "a car, with steered wheels: the joint pivot0.15"),
        (BASE + AXLE + swivel_caster() + transmissions("swivel"), "a car"),
        (FOUR_WHEELER + plugin("", "libgazebo_ros_ackermann_drive.so"), "a car"),
        (FOUR_WHEELER + plugin("", "libgazebo_ros_planar_move.so"), "a mecanum"),
        (FOUR_WHEELER + plugin("", "gz-sim-mecanum-drive-system"), "a mecanum"),
        (FOUR_WHEELER + DIAGONAL, "a mecanum"),
        (FOUR_WHEELER.replace("front_left", "mecanum_1"), "a mecanum"),
        (TWO_WHEELER + ROLLERS, "a mecanum"),
        (OMNI, "an omni-wheel base"),
        (BASE + ARM, "an arm"),
    ],
    ids=["kingpins", "tricycle", "ackermann", "planar", "mecanum", "diagonal", "named", "rollers", "omni", "arm"],
)
def test_an_unsupported_robot_is_told_what_it_is_and_what_is_supported(load, content, kind):
    with pytest.raises(mjnav.InputError, match=f"cart.urdf: this is {kind}.*differential and skid-steer"):
        load(content)


def test_a_trailer_is_no_car(load):
    hitch = attached("hitch", inertial(0.3, origin="-0.2 0 0"), "-0.2 0 0", "revolute", "0 0 1", extra=LIMITED)
    axle = wheel("near", -0.3, 0.1, parent="hitch_link") + wheel("far", -0.3, -0.1, parent="hitch_link")
    scenario = load(TWO_WHEELER + hitch + axle)
    assert driven_joints(scenario) == ["left", "right"]
    assert [joint.label for joint in scenario.body.model.moving_joints] == ['<joint name="hitch">']


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (TWO_WHEELER, {"wheels": ["left", "rihgt"]}, "names 'rihgt', which is not a joint.*left, right"),
        (TWO_WHEELER, {"wheels": ["left", "caster"]}, "names 'caster', which is not a continuous joint"),
        (TWO_WHEELER, {"wheels": ["left"]}, "cannot turn with only left"),
        (TWO_WHEELER, {"wheels": "left"}, "wheels: write a list"),
        (TWO_WHEELER, {"xacro_args": {"lidar": "true"}}, "xacro_args: this is plain URDF"),
        (TWO_WHEELER, {"kind": "multirotor"}, "only a wheeled robot can be URDF"),
        (TWO_WHEELER + plugin("<left_joint>port</left_joint>"), {}, "its Gazebo plugin names 'port'"),
        (TWO_WHEELER + f'<link name="loose">{shape(BOX)}</link>', {}, "roots are: base, loose"),
        (TWO_WHEELER + attached("a", shape(BOX + '<sphere radius="1"/>')), {}, "has box, sphere"),
        (TWO_WHEELER + attached("a", shape("<cone/>")), {}, "has cone"),
        (TWO_WHEELER + attached("a", shape(BOX, "colision")), {}, "<colision> has a shape"),
        (TWO_WHEELER + attached("a", extra=shape(BOX)), {}, "outside a <link>"),
        (TWO_WHEELER + attached("a", inertial(1, (1, 1, 5))), {}, "no real body has the <inertia> of a_link"),
        (TWO_WHEELER + attached("a", inertial(-1)), {}, "mass of a_link is negative"),
        (TWO_WHEELER + attached("a", shape("<box/>")), {}, '<link name="a_link">: .*size'),
        (TWO_WHEELER + attached("a", kind="continuous", axis="nan 0 1"), {}, "<axis> is zero or not finite"),
        (TWO_WHEELER + attached("a", kind="floating"), {}, "a floating joint"),
        (TWO_WHEELER + attached("a", shape('<mesh filename="big.obj"/>')), {}, "millimetres"),
        (TWO_WHEELER + '<gazebo reference="left_link"><mu1>high</mu1></gazebo>', {}, "friction is 'high'"),
        (TWO_WHEELER.replace("collision>", "visual>"), {}, "no <collision>"),
        (f'<link name="base">{shape(BOX)}</link>', {}, "no mass"),
        (BASE, {}, "no joint that moves"),
        (BASE + attached("left_wheel", inertial(1), kind="continuous"), {}, "none of left_wheel .* <collision>"),
        ("", {}, "no <link>"),
        ("<link", {}, "not valid XML"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_a_faulty_description_is_refused_by_name(load, tmp_path, content, keys, message):
    write(tmp_path / "big.obj", TETRAHEDRON.replace("v 1 0 0", "v 300 0 0"))
    with pytest.raises(mjnav.InputError, match=message):
        load(content, **keys)


def test_keys_for_reading_urdf_are_refused_once_there_is_none_to_read(load):
    with pytest.raises(mjnav.InputError, match="wheels applies while a URDF or xacro file is read"):
        load(TWO_WHEELER).updated({"robots.vehicle.wheels": ["left", "right"]})
