"""Reading and validating scenarios."""

import pytest

import mjnav
from mjnav.scenario.overrides import parse_assignments
from mjnav.scenario.toml_file import to_toml
from tests.helpers import CASES, case, trip

SLALOM = (CASES / "slalom.toml").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tau =", "tua =", "controller.tua: unknown key. Did you mean tau"),
        ("duration =", "k_v =", "k_v: unknown key. It belongs to controller"),
        ("mass = 2.5", "mass = nan", "robots.0.mass: must be a finite number"),
        ("mass = 2.5", "mass = -1", "robots.0.mass: must be greater"),
        ("mass = 2.5", 'mass = "2"', "robots.0.mass: write a number"),
        ("mass = 2.5", "mass = true", "robots.0.mass: write a number"),
        ("[0.3, 0.0]", "[0.3, 0.0, 1.0]", "obstacles.1.center: is 3D"),
        ("[0.3, 0.0]", "[0.3, inf]", "obstacles.1.center.1: must be a finite"),
        ("goal = [5.0, 5.0]", "", "robots.0.goal: this key is required"),
        ("[-5.0, -5.0]", "[0.3, 0.85]", "robots.0.start: the robot is inside obstacle 1"),
        ("[5.0, 5.0]", "[50.0, 5.0]", "robots.0.goal: the robot is outside the workspace"),
        ('"ripple"', '"sticky"', "robots.0.drag.kind: must be"),
        (", alpha = 10.0", "", "robots.0.drag: ripple drag needs its strength"),
        ("[[robots]]", "[robots]", "robots: write a list"),
        ("[controller]", "[controller", "not valid TOML"),
        ("[controller]", '[simulation]\nintegrator = "Euler"\n[controller]', "needs a fixed step"),
        ("[controller]", "[simulation]\nlog_interval = 1e-9\n[controller]", "simulation.log_interval: the log"),
        ("duration = 100.0", "duration = 1e9", "duration: must be less"),
        ("duration = 100.0", "format = 2", "upgrade mjnav"),
    ],
)
def test_bad_input_names_the_file_and_the_key(old, new, message, tmp_path):
    (path := tmp_path / "bad.toml").write_text(SLALOM.replace(old, new, 1))
    with pytest.raises(mjnav.InputError, match=f"bad.toml: .*{message}"):
        mjnav.load(path)


def test_set_reaches_all_robots_or_one():
    assignments = [
        "robots.mass=2",
        "robots.1.mass=3",
        "robots.drag.kind=linear",
        "gravity=[0, -1]",
        "fleet.spacing=0.4",
    ]
    scenario = case("crossing").updated(parse_assignments(assignments))
    assert [(robot.mass, robot.drag.kind) for robot in scenario.robots] == [(2, "linear"), (3, "linear"), (2, "linear")]
    assert (scenario.gravity, scenario.fleet.spacing) == ((0, -1), 0.4)


@pytest.mark.parametrize("assignment", ["robots.5.mass=1", "duration.x=1", "controller.kv=1", "mass", "=1"])
def test_a_bad_set_is_refused(assignment):
    with pytest.raises(mjnav.InputError, match=assignment.split("=")[0] or "KEY=VALUE"):
        case("slalom").updated(parse_assignments([assignment]))


def test_half_a_drag_is_refused_however_it_is_set():
    for key, value in (("alpha", 5), ("kind", "linear")):
        with pytest.raises(mjnav.InputError, match=r"robots\.0\.drag"):
            trip().updated({f"robots.drag.{key}": value})


def test_a_scenario_from_python_has_the_defaults_of_a_file():
    scenario = mjnav.Scenario(robots=[mjnav.Robot(start=(0, 0, 0), goal=(1, 1, 1))])
    assert (scenario.gravity, scenario.robots[0].velocity, scenario.controller.k_v) == ((0, 0, -9.81), (0, 0, 0), 20)
    with pytest.raises(mjnav.InputError, match="radius"):
        mjnav.Sphere(center=(0, 0), radius=0)


def test_toml_keeps_every_digit_and_any_name(tmp_path):
    star = {"kind": "star", "center": [0, 1 / 3 + 3], "radius": 1e-1}
    scenario = trip(name='a "b" \\ é 😀', obstacles=[star], disturbance={"amplitude": (1, 2), "frequency": (1e-7, 3)})
    (tmp_path / "saved.toml").write_text(to_toml(scenario), encoding="utf-8")
    assert mjnav.load(tmp_path / "saved.toml") == scenario


def trees(tmp_path, content, encoding="utf-8"):
    (folder := tmp_path / "forêt noire").mkdir()
    (folder / "trees.csv").write_bytes(content.encode(encoding))
    (folder / "scene.toml").write_bytes(f'obstacles_file = "trees.csv" # é\r\n{SLALOM}'.encode(encoding))
    return mjnav.load(folder / "scene.toml").obstacles[4:]


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("x,y,radius\n7,-1.5,0.25\n", "utf-8"),
        ("x,y,diameter\r\n7,-1.5,0.5", "utf-8-sig"),
        ("Diameter\tY\tX\r\n0.5\t-1.5\t7\r\n", "utf-16"),
        ("Épicéas\n\nid;X (m);Y (m);Radius;note\n;;;;\n1;7;-1,5;0,25;é\n\n", "cp1252"),
        ('"x", "y", "radius",\r"7", "-1.5", ".25",\r', "utf-8"),
    ],
)
def test_obstacle_files_as_people_save_them(content, encoding, tmp_path):
    assert trees(tmp_path, content, encoding) == (mjnav.Sphere(center=(7, -1.5), radius=0.25),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("7,1,0.25\n", "no header"),
        ("x,y,radius\n", "no obstacles"),
        ("x,y,radius\n7,1,1\n#DIV/0!,3,1\n", "line 3, column x"),
        ("x,y\n7,1\n", "radius or a column diameter"),
        ("x,y,radius,diameter\n7,1,1,2\n", "not both"),
        ("x,y,radius\n7,1,0.2\n7,nan,1\n", "line 3, column y"),
        ("x,y,radius\n7,1\n", "line 2, column radius"),
        ("x,y,radius\n7,1,-1\n", "line 2, column radius"),
        ("x,y,radius\n7,1,0,25\n", "line 2 has more cells"),
        ("x;y;radius\n1,234;1;1\n", "thousands"),
        ('x,y,radius,note\n7,1,1,"open\n8,3,1,\n', "unexpected end"),
    ],
)
def test_bad_obstacle_files(content, message, tmp_path):
    with pytest.raises(mjnav.InputError, match=f"trees.csv: .*{message}"):
        trees(tmp_path, content)
