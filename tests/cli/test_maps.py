"""A map in place of a scenario, and `mjnav show`."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mjnav
from mjnav.formats.map_files import ros_files
from mjnav.geometry.occupancy import OccupancyMap

TRIP = "--start", "-2,-1", "--goal", "2,-1"
WALL = "<static>1</static><link name='l'><collision name='c'><geometry><box/></geometry></collision></link>"


@pytest.fixture(autouse=True)
def maps(cli):
    blocked = np.zeros((40, 60), bool)
    blocked[:28, 28:32] = True
    blocked[30:38, 2:10] = True
    blocked[32:36, 4:8] = False  # a pocket
    for name, content in ros_files(OccupancyMap(blocked, 0.1, (-3.0, -2.0, 0.0)), "office").items():
        Path(name).write_bytes(content)
    Path("trees.csv").write_text("x,y,radius\n0,-1,0.5\n")
    Path("hall.xml").write_text('<mujoco><worldbody><geom type="box" size="0.2 2 1"/></worldbody></mujoco>')
    Path("yard.sdf").write_text(f"<sdf><model name='m'><pose>0 -1 0 0 0 0</pose>{WALL}</model></sdf>")
    Path("arena.map").write_text("type octile\nheight 3\nwidth 4\nmap\n....\n.@@.\n....\n")
    Path("arena.map.scen").write_text(
        "version 1\n0\tmaps/arena.map\t4\t3\t0\t0\t3\t1\t4\n0\tarena.map\t9\t3\t0\t0\t3\t1\t4\n"
    )


@pytest.mark.parametrize("name", ["office.yaml", "trees.csv", "hall.xml", "yard.sdf"])
@pytest.mark.slow
def test_one_command_crosses_any_kind_of_map(cli, name):
    result = cli("run", name, *TRIP, "--radius", 0.2, "--out", "out")
    mean, top = map(float, re.search(r"speed +(\S+) m/s mean, (\S+) m/s top", result.out).groups())
    assert result.status == 0 and 0.6 < mean < 1.2 and top < 2
    scenario = mjnav.read("out").scenario
    assert (scenario.dwell, scenario.controller.cruise_speed, scenario.robots[0].radius) == (2, 1, 0.2)
    assert scenario.robots[0].route


@pytest.mark.parametrize(
    "command",
    ["check", "compare", "versus --controller frozen", "sweep --vary robots.mass=1,2 --jobs 1", "export o.xml"],
)
@pytest.mark.slow
def test_every_command_takes_a_map(cli, command):
    verb, *options = command.split()
    assert cli(verb, "trees.csv", *options, *TRIP).status == 0


def test_check_gives_each_derived_gain_with_its_reason(cli):
    out = cli("check", "office.yaml", *TRIP, "--set", "robots.mass=20", "--set", "hardware.rate=20").out
    assert re.search(r"controller.k_v += 200 +.* well damped for 20 kg with a dead time of 0.025 s", out)
    assert all(f"controller.{key} " in out for key in ("k1", "k2", "k_phi", "k_m", "k_alpha", "tau", "mass_estimate"))


def test_a_slow_robot_is_given_the_time_that_it_needs():
    scenario = mjnav.load("office.yaml", {"controller.cruise_speed": 0.02}, start=(-2, -1), goal=(2, -1))
    assert mjnav.run(scenario).verdict == "reached"


def test_on_a_scenario_the_options_set_the_robots_keys_and_nothing_else():
    moved = mjnav.load("spheres2d", start=(-7, 3.5), radius=0.05)
    assert moved == mjnav.load("spheres2d", {"robots.start": (-7, 3.5), "robots.radius": 0.05})


@pytest.mark.parametrize(
    ("name", "point"), [("office.yaml", "0,-1"), ("office.yaml", "-2.65,1.4"), ("hall.xml", "0.1,0")]
)
@pytest.mark.parametrize("end", ["start", "goal"])
@pytest.mark.slow
def test_a_blocked_start_or_goal_gets_a_nearby_point_that_works(cli, name, point, end):
    other = f"--{'goal' if end == 'start' else 'start'}=2,-1"
    refusal = cli("run", name, f"--{end}={point}", other)
    assert refusal.status == 2 and "The map spans x from -" in refusal.err
    offered = re.search(rf"free point is --{end} (\S+)", refusal.err)[1]
    assert np.linalg.norm(np.subtract(*(np.array(each.split(","), float) for each in (offered, point)))) < 0.8
    assert cli("run", name, f"--{end}={offered}", other).status == 0


def test_a_scen_row_gives_the_trip_with_rows_counted_from_the_top():
    (robot,) = mjnav.load("arena.map.scen", {"map_resolution": 2}, row=0).robots
    assert (robot.start, robot.goal) == ((1, 5), (7, 3))


def test_comments_and_indents_do_not_shift_a_scen_files_rows():
    Path("noted.scen").write_text("# Mine\nversion 1\n# An easy one\n\t0\tarena.map\t4\t3\t0\t0\t3\t1\t4\n")
    (robot,) = mjnav.load("noted.scen", row=0).robots
    assert (robot.start, robot.goal) == ((0.5, 2.5), (3.5, 1.5))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "it lists no trips"),
        ("0 maze.map 4 3 0 0 3 1 4", "row 0 is for the map maze.map, .* --set map_file=FILE"),
        ("0 arena.map 4 3 0 3 3 1 4", "row 0: its start or goal is outside its 4 x 3 cells"),
    ],
)
def test_the_error_for_a_scen_file_with_no_trip_names_it(rows, message):
    Path("bad.scen").write_text(f"version 1\n{rows}")
    with pytest.raises(mjnav.InputError, match=f"^bad.scen: {message}"):
        mjnav.load("bad.scen", row=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("office.yaml --start 1,1", "office.yaml: .* give --goal X,Y"),
        ("hall.xml", "hall.xml: .*world file.*--start X,Y and --goal"),
        ("office.png --start 1,1 --goal 2,1", "this is an image.*office.yaml"),
        ("office.yaml --start 1;1 --goal 2,1", "--start 1;1: write X,Y"),
        ("office.yaml --start 1,1,1 --goal 2,1,1", "a map is planar"),
        ("arena.map.scen", "2 trips: pick one with --row"),
        ("arena.map.scen --row 1", "row 1 is for a map of 9 x 3 cells"),
        ("trees.csv --row 0", "--row: "),
        ("fleet --start 1,1,1", "this is a fleet"),
    ],
)
def test_the_error_for_bad_input_gives_the_remedy(cli, arguments, message):
    result = cli("run", *arguments.split())
    assert result.status == 2 and re.search(message, result.err), result.err


def greens_and_ambers(path):
    pixels = np.asarray(Image.open(path).convert("RGB"))[:-60]  # without the legend
    return [int(np.all(pixels == color, axis=2).sum()) for color in ((0xB9, 0xE6, 0xC9), (0xFB, 0xE3, 0xB8))]


def test_show_needs_no_trip_and_tells_what_can_be_reached(cli):
    assert "x from -3 to 3, y from -2 to 2" in cli("show", "office.yaml", "--out", "all.png").out
    green, amber = greens_and_ambers("all.png")
    assert green > 50 * amber > 0
    assert cli("show", "office.yaml", "--start=-2.4,1.4", "--out", "pocket.png").status == 0
    green, amber = greens_and_ambers("pocket.png")
    assert amber > 50 * green > 0
    assert "already exists" in cli("show", "office.yaml", "--out", "all.png").err


@pytest.mark.parametrize("scene", ["stars2d", "stars3d", "quadrotor", "fleet", "hall.xml --start 0,0,0", "trees.csv"])
@pytest.mark.slow
def test_show_draws_any_scene_even_with_a_blocked_start(cli, scene):
    assert cli("show", *scene.split(), "--out", "a.png").status == 0
    assert greens_and_ambers("a.png")[0] > 10_000
