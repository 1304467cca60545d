"""`--robot`, and the kind of vehicle that follows from a model."""

import inspect
import shutil
from pathlib import Path

import pytest

import mjnav
from mjnav.cli import runs, scenes, searches, studies, versus
from mjnav.scenario.bundled import scene_path
from mjnav.setup.prepare import prepare
from tests.bodies.urdf_parts import MASS, TWO_WHEELER, write, write_robot
from tests.helpers import ROOT

ROBOT = "[controller]\ncruise_speed = 0.5\n[[robots]]\nstart = [0, 0]\ngoal = [2, 0]\nmass = 3\nradius = 0.2\n"


def test_every_command_that_takes_a_scene_takes_a_robot():
    functions = [each for module in (runs, scenes, searches, studies, versus) for each in vars(module).values()]
    parameters = {each: inspect.signature(each).parameters for each in functions if inspect.isfunction(each)}
    commands = [each for each, names in parameters.items() if {"scene", "start"} <= names.keys()]
    assert len(commands) >= 10 and all("robot" in parameters[command] for command in commands)


def test_check_says_what_was_read_and_does_not_warn_about_the_body_that_was_replaced(cli):
    write(Path("scenes/trip.toml"), ROBOT)
    write_robot(Path("cart.urdf"), TWO_WHEELER)
    result = cli("check", "scenes/trip.toml", "--robot", "cart.urdf", "--set", "robots.vehicle.max_speed=0.4")
    printed = " ".join((result.out + result.err).split())
    assert "cart.urdf was read as: 2.25 kg" in printed and "(vehicle.max_wheel_torque)" in printed
    assert "not used" not in printed and "(vehicle.max_speed)" not in printed


@pytest.mark.blank_plots
def test_a_urdf_robot_crosses_a_map(cli):
    write(Path("posts.csv"), "x,y,radius\n1.5,0.1,0.3\n")
    write_robot(Path("cart.urdf"), TWO_WHEELER)
    assert (
        cli("run", "posts.csv", "--start", "0,0", "--goal", "3,0", "--robot", "cart.urdf", "--out", "out").status == 0
    )
    assert mjnav.read("out").scenario.robots[0].mass == MASS


@pytest.mark.parametrize(
    ("model", "kind", "mass"),
    [("rover", "wheeled", 18.4), ("diffdrive", "wheeled", 1.2), ("quadrotor", "multirotor", 1.2)],
)
def test_the_kind_follows_from_a_bundled_name_and_from_its_file(tmp_path, model, kind, mass):
    ends = {"start": (0, 0, 0), "goal": (1, 1, 1)} if kind == "multirotor" else {}
    scene = write(tmp_path / "trip.toml", ROBOT)
    for robot in (model, scene_path(f"vehicles/{model}")):
        body = mjnav.load(scene, robot=robot, **ends).body
        assert body.kind == kind and body.model.mass == pytest.approx(mass)
        assert mjnav.load(scene, {"robots.vehicle": {"model": str(robot)}}, **ends).body.kind == kind


def test_the_scenes_other_vehicle_keys_stay_but_not_those_of_its_own_model(tmp_path):
    vehicle = 'vehicle = { model = "gone.urdf", wheels = ["a", "b"], reversed = true, floor_friction = 0.3 }'
    body = mjnav.load(write(tmp_path / "trip.toml", ROBOT + vehicle), robot="diffdrive").body
    assert (body.floor_friction, body.reversed, body.model.mass) == (0.3, False, 1.2)


def test_the_mass_estimate_for_a_robot_that_is_replaced_is_not_used(tmp_path):
    def estimate(text, overrides=None):
        text = text.replace("[[robots]]", "mass_estimate = 2.5\n[[robots]]")
        scenario = mjnav.load(write(tmp_path / "trip.toml", text), overrides, robot="rover")
        return prepare(scenario).scenario.controller.mass_estimate

    assert estimate(ROBOT) == pytest.approx(18.4)
    assert estimate(ROBOT.replace("mass = 3\n", "")) == 2.5
    assert estimate(ROBOT, {"controller.mass_estimate": 15}) == 15


@pytest.mark.slow
@pytest.mark.blank_plots
def test_a_sweep_over_a_xacro_argument_reopens_without_the_file(cli):
    write(Path("trip.toml"), ROBOT)
    shutil.copy(ROOT / "examples" / "cart.urdf.xacro", ".")
    varied = ["--vary", "robots.vehicle.xacro_args.lidar=true,false", "--set", "duration=8"]
    assert cli("sweep", "trip.toml", "--robot", "cart.urdf.xacro", *varied, "--jobs", 1, "--out", "out").status == 0
    Path("cart.urdf.xacro").unlink()
    plan = mjnav.read("out").plan
    assert [plan.trial(row).scenario.body.model.mass for row in (0, 1)] == [2.4, 2.25]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["trip.toml", "--robot", "rovr"], "--robot rovr: there is no such file"),
        (["trip.toml", "--robot", "quadrotor"], "needs a 3D scene"),
        (["trip.toml", "--robot", "trip.toml"], "trip.toml: MuJoCo cannot load it"),
        (["cart.urdf"], "Give it with --robot"),
    ],
)
def test_mistakes(cli, arguments, message):
    write(Path("trip.toml"), ROBOT)
    write_robot(Path("cart.urdf"), TWO_WHEELER)
    result = cli("check", *arguments)
    assert result.status == 2 and message in " ".join(result.err.split())
