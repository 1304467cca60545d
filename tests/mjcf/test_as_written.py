"""A user's MJCF is simulated as it is written, or refused by name."""

import copy
import dataclasses
from collections import Counter

import mujoco
import numpy as np
import pytest

import mjnav
from benchmarks.edits import MATCHED, REFUSED, SOUND, fate_of_edit
from mjnav.mjcf.model import differences
from mjnav.mjcf.scene.writer import stepped_xml
from mjnav.setup.prepare import prepare
from tests.helpers import CASES, ROOT, trip

FAULTS = CASES.parent / "faults"


@pytest.mark.slow
def test_edits_from_mujocos_schema_are_refused_or_move_as_under_mj_step():
    fates = [fate_of_edit(seed) for seed in range(120)]
    assert [fate for fate in fates if fate.outcome not in SOUND] == []
    tally = Counter(fate.outcome for fate in fates)
    assert tally[MATCHED] > 40 and tally[REFUSED] > 15


def flown(model, **keys):
    return trip((0, 0, 0), (0, 0, 1), {"vehicle": {"model": FAULTS / model}}, **keys)


@pytest.mark.parametrize(("model", "climb"), [("slow_motors.xml", 0.245), ("damped_drone.xml", 0.663)])
def test_a_vehicles_delay_and_damping_are_in_the_model_that_is_stepped(model, climb):
    mjnav.register_plugins()
    stepped = mujoco.MjModel.from_xml_string(stepped_xml(prepare(flown(model))))
    stepped.opt.timestep = 0.002  # as the files have it
    stepped.opt.integrator = mujoco.mjtIntegrator.mjINT_EULER
    data = mujoco.MjData(stepped)
    data.ctrl[stepped.actuator_plugin < 0] = 5
    mujoco.mj_step(stepped, data, 250)
    assert data.qpos[2] - stepped.qpos0[2] == pytest.approx(climb, abs=1e-3)


def test_a_run_feels_the_motors_delay():
    scenario = flown("slow_motors.xml", duration=0.3, controller={"mass_estimate": 1.2})
    rollout = mjnav.run(scenario)
    delay = scenario.robots[0].vehicle.model.latency
    waiting = rollout.time < delay - 0.01
    assert waiting.sum() > 1
    np.testing.assert_allclose(rollout.position[waiting, 0, 2], -9.81 / 2 * rollout.time[waiting] ** 2, atol=1e-6)


@pytest.mark.parametrize(
    ("scene", "named"),
    [("servo_scene.xml", "<actuator>"), ("margin_scene.xml", "<pair>"), ("flipped_map.xml", '<body name="map">')],
)
def test_physics_that_a_scenario_cannot_hold_is_refused(scene, named):
    with pytest.raises(mjnav.InputError, match=f"{scene}: .*{named}"):
        mjnav.load(FAULTS / scene)


def test_a_floor_in_a_vehicles_file_is_said_to_be_left_out():
    (warning,) = mjnav.check(mjnav.load(FAULTS / "floor.toml")).warnings
    assert "drone_and_floor.xml" in warning and "Left out: <geom" in warning


def test_a_spheres_unused_sizes_do_not_count():
    assert flown("led_drone.xml").robots[0].vehicle.model.radius == pytest.approx(0.14283, abs=1e-4)


def test_all_of_a_files_problems_are_reported_at_once(tmp_path):
    xml = (ROOT / "models" / "spheres2d.xml").read_text()
    xml = xml.replace('name="robot0_x" type', 'damping="1" armature="2" name="robot0_x" type')
    xml = xml.replace("<option ", '<option viscosity="1" ')
    xml = xml.replace("</worldbody>", '<geom name="pole" type="capsule" size="0.1 1"/></worldbody>')
    (tmp_path / "scene.xml").write_text(xml)
    with pytest.raises(mjnav.InputError) as refusal:
        mjnav.load(tmp_path / "scene.xml")
    assert all(word in str(refusal.value) for word in ("damping", "armature", "viscosity", "pole"))


def test_a_field_that_a_later_mujoco_adds_is_compared(monkeypatch):
    class Later:
        def __init__(self, model, buoyancy):
            self._model = model
            self.body_buoyancy = np.array([0.0, buoyancy])

        def __getattr__(self, name):
            return getattr(self._model, name)

    layout = copy.copy(differences.structs.STRUCTS["mjModel"])
    mass = next(field for field in layout.fields if field.name == "body_mass")
    layout.fields = (*layout.fields, dataclasses.replace(mass, name="body_buoyancy"))
    monkeypatch.setitem(differences.structs.STRUCTS, "mjModel", layout)
    monkeypatch.setattr(differences, "label", lambda model, kind, index: f"{kind} {index}")
    model = mujoco.MjModel.from_xml_string("<mujoco><worldbody><body/></worldbody></mujoco>")
    found = differences.differences(Later(model, 3.0), Later(model, 0.0), {"body": {0: 0, 1: 1}}, ())
    assert [each.message for each in found] == ["body 1: its buoyancy is 3, and mjnav would simulate 0: change it back"]


def test_a_vehicle_exported_by_the_first_release_still_flies_under_mj_step():
    mjnav.register_plugins()
    folder = ROOT / "tests" / "saved" / "format1" / "vehicle"
    without_ticks = {"hardware.rate": None, "hardware.delay": 0, "hardware.position_noise": 0}
    saved = mjnav.run(mjnav.read(folder).scenario.updated(without_ticks))
    model = mujoco.MjModel.from_xml_path(str(folder / "scene.xml"))
    data = mujoco.MjData(model)
    mujoco.mj_resetDataKeyframe(model, data, model.key("start").id)
    mujoco.mj_step(model, data, round(saved.time[-1] / model.opt.timestep))
    np.testing.assert_allclose(data.qpos[:3], saved.position[-1, 0], rtol=0, atol=1e-4)


def test_an_infinite_number_agrees_with_itself_and_hides_no_difference_beside_it():
    scene = '<mujoco><worldbody><geom size="1" solref="{} inf"/></worldbody></mujoco>'
    ours, same, other = (mujoco.MjModel.from_xml_string(scene.format(time)) for time in (0.02, 0.02, 0.5))
    found = [
        differences.differences(theirs, ours, {"body": {0: 0}, "geom": {0: 0}}, frozenset()) for theirs in (same, other)
    ]
    assert [[each.field for each in listed] for listed in found] == [[], ["geom_solref"]]
