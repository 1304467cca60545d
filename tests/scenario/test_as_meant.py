"""What a user gives is taken as meant, warned of, or refused with the right spelling."""

import re
import subprocess
import sys

import pytest

import mjnav
from mjnav.scenario.bundled import SCENES
from mjnav.scenario.overrides import parse_assignments
from mjnav.scenario.toml_file import write_scenario
from mjnav.setup.prepare import prepare
from mjnav.studies.sweep.grid import parse_grid
from tests.helpers import CASES, trip

FAULTS = CASES.parent / "faults"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(".5", 0.5), ("-.5", -0.5), ("5.", 5.0), ("1.e-3", 0.001), ("True", True), ("FALSE", False)],
        *[("[.5, 2]", [0.5, 2]), ("(1, 2)", [1, 2]), ("1,2", [1, 2]), ("{ alpha = .5 }", {"alpha": 0.5})],
        *[("ripple", "ripple"), ("map (1).yaml", "map (1).yaml"), ("'True'", "True"), ("", "")],
    ],
)
def test_values_as_people_type_them(text, value):
    assert repr(parse_assignments([f"key={text}"])["key"]) == repr(value)


def test_a_name_stays_text():
    assert parse_assignments(["name=True"]) == {"name": "True"}


def test_an_index_may_be_in_brackets():
    assert trip().updated({"robots[0].mass": 3}).robots[0].mass == 3


def test_varied_values_as_people_type_them():
    grid = parse_grid(["a=.5,1", "b=True,False", "c=(1,2),(3,4)", "d=none,mine.py:Idle"])
    assert grid == {"a": [0.5, 1], "b": [True, False], "c": [[1, 2], [3, 4]], "d": ["none", "mine.py:Idle"]}


@pytest.mark.parametrize(
    ("text", "listed"), [("1:5", "1,2,3,4,5"), ("1..3", "1,2,3"), ("0:1", "0,0.25,0.5,0.75,1"), ("1 2 4", "1,2,4")]
)
def test_a_range_is_told_its_list(text, listed):
    with pytest.raises(mjnav.InputError, match=re.escape(f"--vary robots.mass={listed}") + "$"):
        parse_grid([f"robots.mass={text}"])


@pytest.mark.parametrize(
    ("key", "spelling"),
    [
        ("mass", "write robots.mass"),
        ("escape", "write controller.escape"),
        ("robots.alpha", "write robots.drag.alpha"),
        ("radius", "write tracks.radius or robots.radius or obstacles.radius"),
        ("controller.duration", "write duration"),
        ("kv", "mean controller.k_v"),
    ],
)
def test_a_misplaced_key_is_told_its_spelling(key, spelling):
    with pytest.raises(mjnav.InputError, match=re.escape(spelling)):
        trip().updated({key: 2})


@pytest.mark.parametrize("key", [None, "map_file", "obstacles_file"])
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("map.pgm", b"P5\n1 1\n255\n\0", "an image.*YAML file"),
        ("trees.xlsx", b"PK\x03\x04\0\0", "a spreadsheet.*as CSV"),
        ("trees.csv", b"PK\x03\x04\0\0", "an archive|a CSV table"),
        ("den.map.scen", b"version 1\n0\tden.map\t4\t4\t0\t0\t1\t1\t1.4\n", "a MovingAI list.*--row"),
    ],
)
def test_a_file_of_the_wrong_kind_is_named(tmp_path, key, name, content, message):
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(mjnav.InputError, match=f"{name}: this is ({message})"):
        trip(**{key: path}) if key else mjnav.load(path)


@pytest.mark.parametrize("name", ["unexplored.yaml", "room.map", "total.csv"])
def test_a_map_alone_is_asked_for_a_trip(name):
    with pytest.raises(mjnav.InputError, match=f"{name}: .*give --start X,Y and --goal X,Y"):
        mjnav.load(FAULTS / name)


@pytest.mark.parametrize(
    ("key", "value", "others"),
    [
        ("fleet.spacing", 0.5, {}),
        ("fleet.sensing_radius", 3, {}),
        ("robots.0.waypoint_tolerance", 0.3, {}),
        ("robots.0.drag.alpha", 2, {"robots.drag.kind": "none"}),
        ("hardware.seed", 3, {}),
        ("hardware.obstacle_range", 1, {}),
        ("map_unknown", "free", {}),
        ("controller.mass_prior", 2, {}),
        ("controller.k_m", 0.5, {"controller.name": "frozen"}),
        ("controller.sigma_alpha", 0.5, {"controller.name": "frozen"}),
        ("controller.escape", True, {"controller.name": "potential-field"}),
        ("disturbance.amplitude.0", 2, {"disturbance": {"amplitude": [0, 0], "frequency": [0, 1]}}),
    ],
)
def test_a_key_that_does_nothing_is_named(key, value, others):
    (warning,) = prepare(trip().updated(others | {key: value})).warnings
    assert warning.startswith(f"{key} = ") and "is not used" in warning


def test_a_vehicle_overrules_even_the_default_mass_aloud():
    given = mjnav.load("quadrotor", {"robots.mass": 1})
    for scenario in (given, given.updated({"duration": 1})):
        assert prepare(scenario).warnings == ["robots.0.mass = 1 is not used: the vehicle's model gives 1.2."]
    assert prepare(trip((0, 0, 1), (1, 0, 1)).updated({"robots.vehicle": {}})).warnings == []


@pytest.mark.parametrize("name", SCENES)
@pytest.mark.slow
def test_bundled_scenes_raise_no_warning_and_nor_do_their_saved_forms(name, tmp_path):
    scenario = mjnav.load(name)
    setup = prepare(scenario.updated({"duration": 10}))
    assert setup.warnings == []
    for saved in (scenario, setup.scenario):
        write_scenario(tmp_path, saved)
        assert prepare(mjnav.load(tmp_path / "scenario.toml")).warnings == []


@pytest.mark.parametrize("module", ["benchmarks", "benchmarks.barn", "benchmarks.verdicts"])
@pytest.mark.slow
def test_benchmarks_give_help(module):
    command = [sys.executable, "-m", module, "--help"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=CASES.parents[1], check=True)
    assert result.stdout.startswith(f"usage: python -m {module}")
