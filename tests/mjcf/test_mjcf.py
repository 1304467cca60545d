"""Exported scenes in stock MuJoCo, and scenes that users have edited."""

import copy
import pickle

import mujoco
import mujoco.rollout
import numpy as np
import pytest

import mjnav
from mjnav.mjcf.scene.writer import scene_xml
from mjnav.plants.engine import memory, registry
from mjnav.scenario.bundled import SCENES, scene_path
from mjnav.setup.prepare import prepare
from tests.helpers import CASES, ROOT, case, python, trip

pytestmark = pytest.mark.usefixtures("plugins")


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # MuJoCo logs its warnings to the working folder
    mjnav.register_plugins()


def xml_of(scenario, plain=False):
    return scene_xml(prepare(scenario), 1e-3, "", plain=plain)


def started(model):
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.nkey - 1)
    return data


def path_of(model, data, seconds):
    """qpos at each whole second."""
    path = [data.qpos.copy()]
    for _ in range(seconds):
        mujoco.mj_step(model, data, round(1 / model.opt.timestep))
        path.append(data.qpos.copy())
    assert not data.warning.number.any()
    return np.array(path)


def expected_path(scenario, plant="analytic"):
    rollout = mjnav.run(scenario.updated({"simulation.log_interval": 1.0}), plant)
    return rollout.position.reshape(len(rollout.time), -1)


def edited(tmp_path, xml, *replacements):
    for old, new in replacements:
        assert old in xml
        xml = xml.replace(old, new, 1)
    (tmp_path / "edited.xml").write_text(xml, encoding="utf-8")
    return tmp_path / "edited.xml"


def added(element):
    return "</worldbody>", f"{element}</worldbody>"


@pytest.mark.parametrize(("name", "seconds"), [("charge", 5), ("climb", 15), ("gusts", 15), ("crossing", 38)])
@pytest.mark.slow
def test_an_export_navigates_under_plain_mj_step(name, seconds):
    scenario = case(name, duration=seconds)
    mjnav.export(scenario, "scene.xml")
    model = mujoco.MjModel.from_xml_path("scene.xml")
    assert model.nplugin == 2 and (model.actuator_plugin >= 0).all()
    np.testing.assert_allclose(path_of(model, started(model), seconds), expected_path(scenario), rtol=0, atol=1e-4)


def test_an_export_navigates_under_dm_control():
    physics_module = pytest.importorskip("dm_control.mujoco")
    scenario = case("slalom", duration=10)
    physics = physics_module.Physics.from_xml_string(xml_of(scenario))
    physics.reset(keyframe_id=0)
    for _ in range(10_000):
        physics.step()
    np.testing.assert_allclose(physics.named.data.xpos["robot0"][:2], expected_path(scenario)[-1], atol=1e-4)


def test_the_plugins_survive_copying_pickling_threads_and_attaching():
    scenario = case("slalom", duration=8)
    expected, model = expected_path(scenario), mujoco.MjModel.from_xml_string(xml_of(scenario))
    original = started(model)
    mujoco.mj_step(model, original, 4000)
    twins = [copy.copy(original), pickle.loads(pickle.dumps(original))]
    del original
    for twin in twins:
        np.testing.assert_allclose(path_of(model, twin, 4), expected[4:], atol=1e-5)

    state = np.empty(mujoco.mj_stateSize(model, kind := mujoco.mjtState.mjSTATE_FULLPHYSICS))
    mujoco.mj_getState(model, started(model), state, kind)
    states, _ = mujoco.rollout.rollout(
        model, [mujoco.MjData(model) for _ in range(2)], np.array([state] * 4), nstep=8000
    )
    np.testing.assert_allclose(states[:, -1, 1:3], [expected[-1]] * 4, atol=1e-5)

    parent = mujoco.MjSpec.from_string('<mujoco><option timestep="0.001" integrator="RK4" gravity="0 0 0"/></mujoco>')
    parent.attach(mujoco.MjSpec.from_string(xml_of(scenario)), prefix="lab/", frame=parent.worldbody.add_frame())
    model = parent.compile()
    np.testing.assert_allclose(path_of(model, started(model), 8), expected, atol=1e-5)


def test_the_plugin_sees_a_geom_where_the_user_put_it():
    scenario = case("slalom", duration=8)
    moved = expected_path(scenario.updated({"obstacles.0.center": [-2.2, -2.6]}))
    model = mujoco.MjModel.from_xml_string(xml_of(scenario).replace('pos="-2.5 -2.2 0"', 'pos="-2.2 -2.6 0"'))
    data = started(model)
    np.testing.assert_allclose(path_of(model, data, 8), moved, atol=1e-5)

    model.geom("obstacle0").pos[:2] = -2.5, -2.2
    mujoco.mj_resetDataKeyframe(model, data, 0)
    np.testing.assert_allclose(path_of(model, data, 8), expected_path(scenario), atol=1e-5)


def test_the_plugin_refuses_a_shape_that_it_cannot_see(capfd):
    xml = xml_of(case("slalom")).replace(*added('<geom name="pole" type="capsule" size="0.1 1"/>'))
    with pytest.raises(ValueError) as refusal:
        mujoco.MjModel.from_xml_string(xml)
    assert "pole" in str(refusal.value) + "".join(capfd.readouterr())


def test_freed_data_gives_its_tables_back():
    model = mujoco.MjModel.from_xml_string(xml_of(case("slalom")))
    before = len(registry._kept)
    for _ in range(50):
        mujoco.MjData(model)
    assert len(registry._kept) <= before + 2


@pytest.mark.slow
def test_registering_again_after_a_reload_is_harmless():
    script = f"""
import importlib, mjnav
from mjnav.plants.engine import memory, plugins, registry
for _ in range(2):
    mjnav.register_plugins()
    print(mjnav.run(mjnav.load({str(CASES / "slalom.toml")!r})).verdict)
    importlib.reload(memory), importlib.reload(registry), importlib.reload(plugins)
"""
    result = python("-c", script)
    assert (result.stdout.split(), result.returncode) == (["reached"] * 2, 0)


def test_an_unknown_memory_layout_is_refused(monkeypatch):
    monkeypatch.setitem(memory._SCALARS, "mjtSize", memory._INT)
    with pytest.raises(mjnav.SetupError, match="Install a tested release"):
        memory._layouts.__wrapped__()


def test_a_plain_export_needs_no_plugins():
    mjnav.export(case("climb"), "plain.xml", plain=True)
    script = """
import mujoco
model = mujoco.MjModel.from_xml_path("plain.xml")
data = mujoco.MjData(model)
data.ctrl[:] = 3, 0, 1.5 * 9.81
mujoco.mj_step(model, data, 1000)
print(*data.qpos)
"""
    np.testing.assert_allclose(np.array(python("-c", script).stdout.split(), float), [-3, -4, -4])


SHAPES = [
    {"kind": "star", "center": [0, 3], "radius": 1.123456789012, "lobes": 4, "angle_deg": 33.3},
    {"center": [0.1234567890123, -3], "radius": 0.3},
    {"kind": "polygon", "vertices": [[-1, -1], [1, -1], [1, 0], [0, 0], [0, 1], [-1, 1]]},
    {"kind": "ellipsoid", "center": [4, 4], "semi_axes": [1, 0.5], "angle_deg": -40},
]


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(
    "build",
    [
        lambda: case("gusts", simulation__timestep=0.002, name='a "<name>" & é'),
        lambda: case("parked_sag", simulation__contacts=True, robots__velocity=[0.1, 0.2, 0.3]),
        lambda: trip(obstacles=SHAPES, robot={"radius": 0}, workspace_center=(1, 2)),
        lambda: trip(obstacles=SHAPES, simulation={"contacts": True}),
    ],
)
def test_an_export_reads_back_to_the_same_scenario(build, plain, tmp_path):
    assert mjnav.load(edited(tmp_path, xml_of(build(), plain))) == prepare(build()).scenario


def test_a_user_moves_resizes_and_adds_things(tmp_path):
    path = edited(
        tmp_path,
        xml_of(case("slalom")),
        ('pos="0.3 0 0" size="0.8"', 'pos="0.5 0.1 0" size="0.7"'),
        ('mass="2.5"', 'mass="4"'),
        ('name="robot0" pos="-5 -5 0"', 'name="robot0" pos="-6 -5 0"'),
        added('<body pos="5 0 0" euler="0 0 90"><geom size="0.3" pos="1 0 0"/></body>'),
        added('<geom type="cylinder" size="0.4 1" pos="-5 5 0.5"/>'),
        added('<geom type="box" size="1 0.5 1" pos="0 -7 0" euler="0 0 90"/>'),
        added('<geom type="plane" size="9 9 1" pos="0 0 -1"/>'),
        added('<geom type="capsule" size="1 1" contype="0" conaffinity="0"/>'),
    )
    scenario = mjnav.load(path)
    (robot,), (_, moved, _, _, cylinder, box, sphere) = scenario.robots, scenario.obstacles
    assert (robot.mass, robot.start, moved) == (4, (-6, -5), mjnav.Sphere(center=(0.5, 0.1), radius=0.7))
    assert cylinder == mjnav.Sphere(center=(-5, 5), radius=0.4)
    np.testing.assert_allclose(sphere.center, (5, 1))
    np.testing.assert_allclose(box.vertices, [[0.5, -8], [0.5, -6], [-0.5, -6], [-0.5, -8]], atol=1e-12)
    assert mjnav.run(scenario).verdict == "reached"


def test_moving_a_shapes_body_moves_the_shape(tmp_path):
    xml = xml_of(trip(obstacles=SHAPES[:1]))
    (star,) = mjnav.load(edited(tmp_path, xml, ('pos="0 3 0" euler="0 0 33.3"', 'pos="1 2 0" euler="0 0 5"'))).obstacles
    assert (star.center, star.angle_deg) == ((1, 2), 5)
    with pytest.raises(mjnav.InputError, match="not the shape"):
        mjnav.load(edited(tmp_path, xml, ('<mesh name="obstacle0"', '<mesh name="obstacle0" scale="2 2 2"')))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            ('<geom name="obstacle0" class="obstacle" type="mesh" mesh="obstacle0" contype="0" conaffinity="0" />', ""),
            "mesh",
        ),
        (('<geom class="wedge"', '<geom class="wedge" pos="0 -3 0"'), "cannot see this mesh"),
        (('<geom condim="1"', '<geom condim="1" margin="0.5"'), "margin"),
    ],
)
def test_what_a_robot_can_bounce_off_is_what_the_law_sees(edit, message, tmp_path):
    with pytest.raises(mjnav.InputError, match=message):
        mjnav.load(edited(tmp_path, xml_of(trip(obstacles=SHAPES[:1], simulation={"contacts": True})), edit))


def test_a_shape_that_cannot_collide_is_a_decoration(tmp_path):
    edit = 'mesh="obstacle0"', 'mesh="obstacle0" contype="0" conaffinity="0"'
    assert mjnav.load(edited(tmp_path, xml_of(trip(obstacles=SHAPES[:1])), edit)).obstacles == ()


def test_one_data_stepped_with_another_model_follows_that_model():
    """As mujoco.batch and mujoco.rollout do with a model for each simulation."""
    scenario = case("slalom", duration=8)
    moved = scenario.updated({"obstacles.0.center": [-2.2, -2.6]})
    first, second = (mujoco.MjModel.from_xml_string(xml_of(each)) for each in (scenario, moved))
    np.testing.assert_allclose(path_of(second, started(first), 8), expected_path(moved), atol=1e-5)


def test_includes_are_found_beside_the_scene(tmp_path):
    (folder := tmp_path / "é x").mkdir()
    (folder / "more.xml").write_text('<mujoco><worldbody><geom size="0.2" pos="7 0 0"/></worldbody></mujoco>')
    path = edited(folder, xml_of(case("slalom")), ("</mujoco>", '<include file="more.xml"/></mujoco>'))
    assert mjnav.load(path).obstacles[-1].center == (7, 0)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (added('<geom name="pole" type="capsule" size="0.1 1"/>'), "pole.*cannot see this capsule"),
        (added('<geom name="ball" size="0.1" pos="7 0 1"/>'), "ball.*set z to 0"),
        (added('<geom name="ramp" type="box" size="1 1 1" euler="20 0 0" pos="7 0 0"/>'), "ramp.*tilted"),
        (added('<body pos="7 0 0"><joint name="hinge"/><geom size="0.1"/></body>'), "hinge.*not on a robot"),
        (('name="robot0_x" type', 'damping="1" name="robot0_x" type'), "robot0_x.*damping"),
        (('axis="0 1 0"', 'axis="1 1 0"'), "robot0.*slide joints"),
        (('mass="2.5" />', 'mass="2.5"/><geom size="0.3" pos="1 0 0"/>'), "robot0.*one sphere"),
        (('name="goal0"', 'name="target"'), "goal0"),
        (('<body name="robot0"', '<body name="rover"'), "robot0"),
        (('size="11" group="4"', 'size="11 4 4" group="4" type="box"'), "workspace.*must be round"),
        (('name="goal0" class="goal" pos="5 5 0"', 'name="goal0" pos="5 5 3"'), "goal0 is at z = 3"),
        (('name="robot0_y" joint="robot0_y"', 'name="robot0_y" joint="robot0_x"'), "robot0_y.*no actuator"),
        (added('<plugin plugin="mjnav.drag"/>'), "<plugin>.*no part of a scenario"),
        (("<option ", '<option viscosity="1" '), "fluid"),
        (("mjnav.controller.k_v", "mjnav.controller.kv"), "controller.kv: unknown key"),
        (("mjnav.controller.k_v", "mjnav.robots.0.mass"), "robots.0.mass.*edit them"),
        (("</mujoco>", ""), "MuJoCo cannot load it"),
    ],
)
def test_what_a_scenario_cannot_express_is_refused_by_name(edit, message, tmp_path):
    with pytest.raises(mjnav.InputError, match=f"edited.xml: .*{message}"):
        mjnav.load(edited(tmp_path, xml_of(case("slalom")), edit))


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.slow
def test_bundled_scenes(name):
    scenario = mjnav.load(name)
    model = mujoco.MjModel.from_xml_path(str(scene_path(name)))
    assert model.camera("overview") and all(model.actuator(index).name for index in range(model.nactuator))
    assert bool(model.nplugin) != bool(scenario.lidar)  # Only mjnav casts beams, so such a scene has no law in it.
    if model.nplugin:
        # A scene says that plain mj_step has no payload.
        expected = expected_path(scenario.updated({"duration": 2, "robots.payload": 0}), "mujoco")
        path = path_of(model, started(model), 2)[:, : expected.shape[1]]
        np.testing.assert_allclose(path, expected, rtol=0, atol=1e-4)
    broken = {finding.stake for finding in mjnav.check(scenario).findings if not finding.holds}
    lost = dict.fromkeys(("spheres2d-disturbed", "stars2d", "quadrotor", "rover", "crowd", "explore"), "safety")
    lost |= {"payload": "safety", "warehouse": "convergence"}
    assert broken == ({lost[name]} if name in lost else set())
    assert name == "fleet" or mjnav.run(scenario).verdict == "reached"  # the example's test runs the fleet


def test_every_model_is_a_listed_scene():
    assert {path.stem for path in (ROOT / "models").glob("*.xml")} == set(SCENES)


@pytest.mark.parametrize(
    ("name", "start"),
    [("spheres2d", start) for start in ([-5, -5], [-7, 3.5], [3.5, -7])]
    + [("spheres3d", start) for start in ([-4, -4, -4], [-4, 4, -4], [-4, -4, 4])],
)
def test_the_papers_starts(name, start):
    rollout = mjnav.run(mjnav.load(name, {"robots.start": start}))
    assert (rollout.verdict, rollout.warnings) == ("reached", ())
    assert rollout.mass_estimate[[0, -1], 0] == pytest.approx([0.8, 1.0 if name == "spheres3d" else 0.8], abs=0.01)
