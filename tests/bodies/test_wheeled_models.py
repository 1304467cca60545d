"""What mjnav reads from a wheeled robot's MJCF, against plain MuJoCo."""

import mujoco
import numpy as np
import pytest

import mjnav
from mjnav.bodies import model_file
from mjnav.bodies.wheeled import Wheeled
from tests.helpers import ROOT

FAULTS = ROOT / "tests" / "faults"
JOINT_ARMATURE = (FAULTS / "joint_armature_bot.xml").read_text()
TENDON = '<tendon><fixed {}><joint joint="left" coef="1"/><joint joint="right" coef="1"/></fixed></tendon><actuator>'
DRIVETRAINS = {
    "joint": JOINT_ARMATURE,
    "actuator": (FAULTS / "actuator_armature_bot.xml").read_text(),
    "geared actuator": (FAULTS / "actuator_armature_bot.xml").read_text().replace('kv="', 'gear="2" kv="'),
    "polynomial": JOINT_ARMATURE.replace('damping="0.02"', 'damping="0.001 0.002 0.0005"'),
    "tendon": JOINT_ARMATURE.replace("<actuator>", TENDON.format('damping="0.01" armature="0.01"')),
    "friction that is turned off": JOINT_ARMATURE.replace('damping="', 'frictionloss="0.1" damping="').replace(
        'cone="elliptic"/>', '><flag frictionloss="disable"/></option>'
    ),
}
FLAGS = [
    f'{name.partition("_")[2].lower()}="{state}"'
    for bits, state in ((mujoco.mjtDisableBit, "disable"), (mujoco.mjtEnableBit, "enable"))
    for name in bits.__members__
    if "_" in name
]


def room(model, **changes):
    robot = {"start": (-1.5, 0), "goal": (1.5, 0), "heading_deg": 90, "route": "auto"}
    robot["vehicle"] = {"kind": "wheeled", "model": model}
    obstacle = {"center": (0, 0.15), "radius": 0.3}
    scenario = mjnav.Scenario(robots=[robot], obstacles=[obstacle], controller={"cruise_speed": 0.2}, dwell=1)
    return scenario.updated(changes)


@pytest.mark.parametrize("name", DRIVETRAINS)
def test_top_speed_and_acceleration_are_those_of_plain_mujoco_at_full_throttle(name, tmp_path):
    (tmp_path / "robot.xml").write_text(DRIVETRAINS[name])
    drivetrain = Wheeled(model=tmp_path / "robot.xml").chassis.drivetrain
    model = mujoco.MjModel.from_xml_string(
        DRIVETRAINS[name].replace("<worldbody>", '<worldbody><geom type="plane" size="0 0 1"/>')
    )
    data = mujoco.MjData(model)
    mujoco.mj_step(model, data, 100)
    data.ctrl = 38
    mujoco.mj_step(model, data, 5)
    assert drivetrain.acceleration == pytest.approx(0.035 * data.qvel[6] / 0.02, rel=0.05)
    mujoco.mj_step(model, data, 2500)
    assert drivetrain.top_speed == pytest.approx(data.qvel[0], rel=0.02)
    if name in ("joint", "actuator"):
        assert drivetrain.top_speed == pytest.approx(0.2625)


def test_with_polynomial_damping_it_holds_a_low_and_a_high_speed(tmp_path):
    (tmp_path / "robot.xml").write_text(DRIVETRAINS["polynomial"])
    scenario = room(tmp_path / "robot.xml", duration=6, **{"hardware.rate": 50})
    rollout = mjnav.run(scenario, controller=lambda now: mjnav.Twist(0.05 if now.time < 3 else 0.16, 0))
    assert np.interp([2.9, 5.9], rollout.time, rollout.velocity[:, 0, 1]) == pytest.approx([0.05, 0.16], rel=0.03)


@pytest.mark.parametrize("name", ["exclude_bot", "massless_bot"])
@pytest.mark.slow
def test_an_exclude_and_a_massless_base_are_simulated_and_saved(name, tmp_path):
    rollout = mjnav.run(room(FAULTS / f"{name}.xml"))
    assert rollout.verdict == "reached"
    mjnav.save(rollout, tmp_path / "run")
    for file in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(tmp_path / "run" / file, {"duration": 1}))
        np.testing.assert_allclose(again.position[:50], rollout.position[:50], atol=1e-6)
        assert again.vehicle.model.source.count("<exclude") == 2 * (name == "exclude_bot")


def test_a_mecanum_base_is_refused_as_one():
    with pytest.raises(mjnav.InputError, match=r'<joint name="w0">: this wheel stands on rollers, as in a mecanum'):
        room(FAULTS / "mecanum_bot.xml")


def test_the_override_flag_is_refused_only_where_it_would_cancel_floor_friction():
    with pytest.raises(mjnav.InputError, match=r"floor_friction: the model's <flag override> fixes the friction"):
        mjnav.check(mjnav.load(FAULTS / "ice.toml"))
    assert mjnav.run(mjnav.load(FAULTS / "ice.toml", {"robots.vehicle.floor_friction": None})).verdict == "reached"


@pytest.mark.parametrize("flag", FLAGS)
@pytest.mark.slow
def test_no_flag_cancels_floor_friction_in_silence(flag, tmp_path):
    text = (FAULTS / "override_bot.xml").read_text()
    (tmp_path / "robot.xml").write_text(text.replace('override="enable"', flag))
    try:
        scenario = mjnav.load(FAULTS / "ice.toml", {"robots.vehicle.model": tmp_path / "robot.xml", "duration": 0.3})
        rollout = mjnav.run(scenario, controller=lambda _: mjnav.Twist(1, 0))
    except mjnav.InputError as error:
        assert flag.partition("=")[0] in str(error).lower()
    else:
        assert 0.4 < rollout.velocity[-1, 0, 0] / (0.02 * 9.81 * 0.3) < 1.05


def test_too_many_robots_are_refused_before_any_model_is_read(monkeypatch):
    monkeypatch.delattr(model_file, "read_vehicle_file")
    robots = [{"start": (index, 0), "goal": (index, 1), "vehicle": {"kind": "wheeled"}} for index in range(2001)]
    with pytest.raises(mjnav.InputError, match="robots: give at most 2,000"):
        mjnav.Scenario(robots=robots)
