"""Vehicles that must tilt before they can push."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mjnav
from mjnav.rollout.result import Verdict
from mjnav.scenario.bundled import scene_path
from tests.helpers import CASES, case, trip

QUADROTOR = scene_path("vehicles/quadrotor").read_text()
WEIGHT = 1.2 * 9.81


@pytest.fixture
def hexarotor(tmp_path):
    """As MuJoCo Menagerie writes a drone. Its centre of mass is at (0.03, -0.015, -0.0075) in its body."""
    (folder := tmp_path / "hexa é").mkdir()
    (folder / "assets").mkdir()
    corners = "".join(f"v {x} {y} {z}\n" for x, y, z in [(8, 0, 0), (-6, 6, 0), (-6, -6, 0), (0, 0, 5)])
    (folder / "assets" / "canopy.obj").write_text(corners + "f 1 3 2\nf 1 2 4\nf 2 3 4\nf 3 1 4\n")
    arms = 0.2 * np.array([[np.cos(a), np.sin(a)] for a in np.arange(6) * np.pi / 3])
    rotors = "".join(
        f'<geom class="rotor" pos="{x} {y} 0"/><site name="r{i}" pos="{x} {y} 0"/>' for i, (x, y) in enumerate(arms)
    )
    motors = "".join(f'<motor class="hexa" site="r{i}" gear="0 0 2 0 0 {0.04 * (-1) ** i}"/>' for i in range(6))
    (folder / "motors.xml").write_text(f"<mujoco><actuator>{motors}</actuator></mujoco>")
    (folder / "hexa.xml").write_text(f"""
<mujoco model="hexa">
  <compiler assetdir="assets"/>
  <default><default class="hexa">
    <motor ctrlrange="0 4"/><mesh scale="0.01 0.01 0.01"/>
    <default class="rotor"><geom type="cylinder" size="0.08 0.005" mass="0.05"/></default>
  </default></default>
  <asset><mesh class="hexa" file="canopy.obj"/></asset>
  <worldbody>
    <geom type="plane" size="1 1 1"/>
    <body name="hexa" pos="1 2 0.1" childclass="hexa">
      <freejoint/>{rotors}
      <geom type="mesh" mesh="canopy" mass="0" contype="0" conaffinity="0" group="2"/>
      <body pos="0.0375 -0.01875 -0.009375"><geom type="box" size="0.05 0.04 0.02" mass="1.2"/></body>
    </body>
  </worldbody>
  <include file="motors.xml"/>
</mujoco>""")
    return folder / "hexa.xml"


def hovering(vehicle=None, **keys):
    return trip((0, 0, 0), (0, 0, 0), {"vehicle": vehicle or {}}, **{"duration": 1} | keys)


def test_a_users_model_is_read_about_its_centre_of_mass(hexarotor):
    airframe = hovering({"model": hexarotor}).robots[0].vehicle.model
    assert airframe.mass == pytest.approx(1.5) and airframe.limits.tolist() == [[0, 8]] * 6
    assert airframe.rotors[0].position == pytest.approx((0.17, 0.015, 0.0075))
    assert airframe.radius == pytest.approx(np.hypot(0.23, 0.015) + 0.08, abs=1e-3)
    yaw_inertia = 0.3 * (0.2**2 + 0.08**2 / 2) + 1.2 * (0.05**2 + 0.04**2) / 3 + 0.24 * (0.0375**2 + 0.01875**2)
    assert airframe.inertia[2] == pytest.approx(yaw_inertia)


def test_hover_thrust_balances_weight_and_torque(hexarotor):
    for vehicle, mass in (({}, 1.2), ({"model": hexarotor}, 1.5)):
        rollout = mjnav.run(hovering(vehicle, controller={"mass_estimate": mass}))
        thrusts, arms = (
            rollout.rotor_thrust[-1, 0],
            [r.position for r in rollout.scenario.robots[0].vehicle.model.rotors],
        )
        assert thrusts.sum() == pytest.approx(mass * 9.81) and np.abs(rollout.position).max() < 1e-6
        np.testing.assert_allclose(thrusts @ np.array(arms)[:, :2], 0, atol=1e-6)
        assert (rollout.scenario.robots[0].mass, rollout.saturated_time) == (mass, 0)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_small_attitude_step_is_critically_damped(axis):
    step, push = 0.01, np.eye(3)[axis]
    scenario = hovering({"attitude_bandwidth": 12}, hardware={"rate": 10})
    rollout = mjnav.run(scenario, controller=lambda _: WEIGHT * (np.tan(step) * push + [0, 0, 1]))
    lean = Rotation.from_quat(rollout.attitude[:, 0], scalar_first=True).apply([0, 0, 1])[:, axis]
    np.testing.assert_allclose(
        lean, step * (1 - (1 + 12 * rollout.time) * np.exp(-12 * rollout.time)), atol=0.01 * step
    )


def test_it_keeps_to_its_limits_and_the_log_says_so():
    rollout = mjnav.run(hovering({"tilt_limit_deg": 20}), controller=lambda _: (100, 0, WEIGHT))
    up = Rotation.from_quat(rollout.attitude[:, 0], scalar_first=True).apply([0, 0, 1])
    assert np.degrees(np.arccos(up[:, 2])).max() == pytest.approx(20, abs=0.5)
    assert rollout.saturated_time == pytest.approx(1, abs=0.01)
    assert 0 <= rollout.rotor_thrust.min() < rollout.rotor_thrust.max() <= 9
    np.testing.assert_allclose(rollout.force[:, 0], rollout.rotor_thrust[:, 0].sum(axis=1)[:, None] * up, atol=1e-2)


def test_both_vehicles_cross_dense3d_and_learn_their_mass(hexarotor):
    for vehicle, mass in (({}, 1.2), ({"model": hexarotor}, 1.5)):
        rollout = mjnav.run(case("dense3d", robots__vehicle=vehicle, duration=200))
        assert rollout.verdict == "reached" and rollout.certificate.margins is None
        assert rollout.mass_estimate[-1, 0] == pytest.approx(mass, abs=0.05)


@pytest.mark.parametrize(
    ("scene", "overrides"),
    [
        ("quadrotor", {"hardware": {"rate": 250, "delay": 0.003, "lag": 0.005, "position_noise": 1e-4}}),
        ("quadrotor", {"robots.route": "auto", "controller.k1": 0.4}),
        ("stars3d", {"robots.vehicle": {}, "duration": 90}),
    ],
)
@pytest.mark.slow
def test_it_combines_with_hardware_routes_and_stars(scene, overrides):
    assert mjnav.run(mjnav.load(scene, overrides)).verdict == "reached"


@pytest.mark.parametrize(
    ("verdict", "clearance", "printed"),
    [("reached", 0.1, "0.124 m less clearance"), ("reached", 0.3, "none in this run"), ("diverged", 0.1, "unknown")],
)
@pytest.mark.slow
def test_the_printed_cost_is_rounded_up_or_unknown(cli, monkeypatch, verdict, clearance, printed):
    real = mjnav.compare(mjnav.load("quadrotor", {"duration": 0.1}))
    flown = replace(real.mujoco, verdict=Verdict(verdict), min_clearance=clearance)
    comparison = mjnav.Comparison(flown, replace(real.analytic, min_clearance=0.22301))
    monkeypatch.setattr("mjnav.studies.compare.study.compare", lambda *_, **__: comparison)
    assert f"vehicle's cost {printed}" in " ".join(cli("compare", "quadrotor").out.split())


@pytest.mark.slow
def test_compare_sets_the_point_mass_beside_it_and_the_folder_travels(cli, hexarotor):
    scene = [CASES / "climb.toml", "--set", f"robots.vehicle.model={hexarotor}", "--set", "duration=6"]
    result = cli("compare", *scene, "--set", "robots.mass=7", "--out", "out", "--csv")
    assert " m less clearance" in result.out and "compared with the paper's point mass" in result.out
    (guarantee,) = [line for line in result.out.splitlines() if " m from obstacles" in line]
    assert guarantee.endswith("for the point mass alone, and not for the vehicle")
    assert "robots.0.mass = 7 is not used" in result.err
    summary = json.loads(Path("out/comparison.json").read_text())
    assert summary["clearance_cost"] == summary["min_clearance"]["analytic"] - summary["min_clearance"]["mujoco"] != 0
    assert "robot0_attitude_w" in (header := Path("out/mujoco/log.csv").read_text()) and "rotor_thrust_5" in header

    shutil.rmtree(hexarotor.parent)
    saved = mjnav.read(Path("out").rename("elsewhere")).mujoco
    assert any(part.kind == "mesh" for part in saved.scenario.robots[0].vehicle.model.parts)
    for name in ("scenario.toml", "scene.xml"):
        again = mjnav.run(mjnav.load(f"elsewhere/mujoco/{name}"))
        np.testing.assert_allclose(again.position, saved.position, atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<motor ctrl", '<motor delay="-0.3" ctrl', "delay or time constant is negative"),
        ("<freejoint/>", "", "one free joint, and this has 0"),
        (QUADROTOR[QUADROTOR.index("<actuator>") : QUADROTOR.index("</mujoco>")], "", "no rotors"),
        ("-0.016", "0.016", "mixer is singular: its 4 rotors control only 3"),
        ('ctrlrange="0 9"', 'ctrlrange="0 2"', r"lift 7\.9\d+ N in balance, and its 1\.2 kg weigh 11\.77 N"),
        ('<motor ctrlrange="0 9"/>', "", 'rotor_fl">: a rotor needs thrust limits'),
        ("<freejoint/>", '<freejoint/><body><joint/><geom size="0.01"/></body>', "one rigid body"),
    ],
)
def test_bad_models_are_refused_with_the_cause(cli, old, new, message):
    Path("drone.xml").write_text(QUADROTOR.replace(old, new))
    with pytest.raises(mjnav.InputError, match=rf"robots\.0\.vehicle\.model: .*{message}"):
        case("climb", robots__vehicle__model="drone.xml")


def test_a_planar_scene_is_refused_by_name():
    with pytest.raises(mjnav.InputError, match=r"robots\.0\.vehicle: .*needs a 3D scene"):
        case("slalom", robots__vehicle={})
