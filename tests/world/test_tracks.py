"""Files of recorded movers, and the motion that is made of them."""

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

import mjnav
from mjnav.formats import track_files
from mjnav.geometry.motion import mover_positions, nearest_mover, radii_of, state_of_mover
from mjnav.geometry.vector import Vec
from tests.helpers import ROOT

FAULTS = ROOT / "tests" / "faults"
ROBOT = {"start": (-20, 0), "goal": (-19, 0)}
FORMS = {
    "frame id x y": "0.0\t1.0\t1.5\t2.5\n10.0\t1.0\t2.0\t2.25\n",
    "obsmat": "  0.0e+00 1.0e+00 1.5e+00 0 2.5e+00 9 0 9\r\n  1.0e+01 1.0e+00 2.0e+00 0 2.25e+00 9 0 9\r\n",
    "frames": "frame,id,x,y\n0,1,1.5,2.5\n10,1,2,2.25\n",
    "times": "\ufeffID;Y;X;Time (s)\nAnn;2,5;1,5;0\nAnn;2,25;2;0,4\n",
    "seconds": "time,id,x,y\n0,1,1.5,2.5\n0.4,1,2,2.25\n",
    "units": "A survey\n\nt [ms],id,x [mm],y [mm]\n0,7,1500,2500\n400,7,2000,2250\n",
}


def scene(tmp_path, text, **keys):
    path = tmp_path / "people.txt"
    path.write_bytes(text.encode())
    return mjnav.Scenario(robots=[ROBOT], duration=5, tracks={"file": path, **keys})


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_walk(tmp_path, form):
    movers = scene(tmp_path, FORMS[form], fps=25).moving.movers
    places = mover_positions(movers, 0, np.array([0, 0.2, 0.4, 0.41]))
    np.testing.assert_allclose(places[:3, :2], [[1.5, 2.5], [1.75, 2.375], [2, 2.25]])
    assert np.isnan(places[3]).all()


def test_a_files_radii_overrule_the_key_and_that_is_said(tmp_path):
    scenario = scene(tmp_path, "t,id,x,y,diameter\n0,a,0,0,1\n1,a,1,0,1\n0,b,0,3,0.4\n1,b,1,3,0.4", radius=0.1)
    assert radii_of(scenario.moving.movers).tolist() == [0.5, 0.2]
    assert "tracks.radius = 0.1 is not used: the file has radii." in mjnav.check(scenario).warnings


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("0 1 0 0\n10 1 1 0", {}, "fps: the file counts frames"),
        ("10 1 0 0\n5 2 3 3\n0 1 1 0", {"fps": 25}, "people.txt: line 3: time runs backwards for id 1"),
        ("0 1 0 0\n10 1 1 0\n10 1 2 0", {"fps": 25}, "people.txt: line 3: id 1 has a row for frame 10 on line 2"),
        ("0 1 0 0\n10 1 nan 0", {"fps": 25}, "people.txt: line 2"),
        ("t,id,x,y\n0,1,0,0\nNaN,1,1,0", {}, "people.txt: line 3"),
        ("0 1 0 0\n10 1 1", {"fps": 25}, "people.txt: line 2"),
        ("x,y\n0,0\n1,1", {}, "people.txt: .*header"),
        ("t,id,x,y\n0,1,0,0\n1e-320,1,1,0", {}, "line 3: id 1 has a row"),
        ("t,id,x,y,r\n0,1,0,0,1e308\n1,1,1,0,1", {}, "line 2: its numbers are too large"),
        ("", {}, "people.txt"),
    ],
)
def test_a_bad_file_is_refused_with_its_row(tmp_path, text, keys, message):
    with pytest.raises(mjnav.InputError, match=message):
        scene(tmp_path, text, **keys)


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(track_files, "MAX_ROWS", 3)
    with pytest.raises(mjnav.InputError, match="limit of 3"):
        scene(tmp_path, "".join(f"{frame} 1 0 0\n" for frame in range(4)), fps=1)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [({"fps": 250}, "a speed that no person reaches"), ({"fps": 25, "start": 9}, "nobody is there")],
)
def test_a_doubtful_rate_or_start_is_warned_of(tmp_path, keys, warning):
    assert warning in " ".join(mjnav.check(scene(tmp_path, FORMS["frames"], **keys)).warnings)


@pytest.fixture
def wanderers(tmp_path):
    random = np.random.default_rng(0)
    times = random.uniform(0, 10, (20, 1)) + random.uniform(0.2, 1, (20, 12)).cumsum(axis=1)
    points = random.uniform(-5, 5, (20, 1, 2)) + random.normal(0, 0.3, (20, 12, 2)).cumsum(axis=1)
    rows = [f"{t},{who},{x},{y}" for who in range(20) for t, (x, y) in zip(times[who], points[who], strict=True)]
    return times - 3, points, scene(tmp_path, "\n".join(["t,id,x,y", *rows]), start=3).moving.movers


def test_tracks_are_interpolated_as_scipys_pchip_does_with_no_overshoot_or_jump(wanderers):
    times, points, movers = wanderers
    for who in range(len(times)):
        inner = np.linspace(times[who, 1], times[who, -2], 100)
        pchip = PchipInterpolator(times[who], points[who])
        np.testing.assert_allclose(mover_positions(movers, who, inner)[:, :2], pchip(inner), atol=1e-9)
        for step, ends in enumerate(zip(times[who, :-1] + 1e-9, times[who, 1:] - 1e-9, strict=True)):
            places = mover_positions(movers, who, np.linspace(*ends, 20))[:, :2]
            assert np.all((places - points[who, step]) * (places - points[who, step + 1]) <= 1e-12)
        for time in times[who, 1:-1]:
            before, after = (state_of_mover(movers, who, time + side).velocity for side in (-1e-8, 1e-8))
            np.testing.assert_allclose(before, after, atol=1e-5)


def test_the_search_finds_whom_a_look_at_everyone_finds(wanderers):
    times, _, movers = wanderers
    random = np.random.default_rng(1)
    for time, x, y in random.uniform((0, -9, -9), (16, 9, 9), (300, 3)):
        places = np.vstack([mover_positions(movers, who, np.array([time])) for who in range(len(times))])
        distances = np.nan_to_num(np.linalg.norm(places - (x, y, 0), axis=1) - 0.25, nan=np.inf)
        assert nearest_mover(movers, Vec(x, y, 0.0), time, np.inf)[0] == pytest.approx(distances.min())


@pytest.mark.parametrize(
    "text",
    [
        "```\n0 1 -1.5 2\n10 1 -1 2\n```\n",
        "0 1 \N{MINUS SIGN}1.5 2\n10 1 \N{MINUS SIGN}1 2\n",
        "0;1;-1,500;2\n10;1;-1,0;2\n",
        "Street 12 of 3 May 2024\nframe,id,x,y\n0,1,-1.5,2\n10,1,-1,2\n",
        "frame,id,x,y\n0,Zo\u00e9,-1.5,2\n10,Zoe\u0301,-1,2\n",
    ],
)
def test_tracks_as_they_are_pasted_or_exported(tmp_path, text):
    recording = scene(tmp_path, text, fps=25).tracks.file
    assert recording.positions.tolist() == [[-1.5, 2], [-1, 2]] and len(recording.names) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 n/a 2\n10 1 1 2", "line 1, column x: write a finite number, not 'n/a'"),
        ("A street\n0 1 0 2\n10 1 1 2", "start any title with #"),
        ("0\t1\t900\t2\n10\t1\t1,200\t2", "line 2: the comma in '1,200' could be a decimal mark or a thousands"),
    ],
)
def test_plain_rows_are_refused_for_the_real_cause(tmp_path, text, message):
    with pytest.raises(mjnav.InputError, match=message):
        scene(tmp_path, text, fps=25)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("frame,id,x,y\n0,Ann,0,0\n9,Ann,1,0\n50,ANN,2,0\n60,ANN,3,0", "taken as different people: Ann, ANN."),
        ("0 1 0 4.5 1.7 1 0 0\n10 1 0 4.9 1.7 1 0 0", "read as an obsmat, frame id x z y, but its z is not 0"),
    ],
)
def test_a_file_that_may_be_misread_is_warned_of(tmp_path, text, warning):
    assert warning in " ".join(mjnav.check(scene(tmp_path, text, fps=25)).warnings)


def test_both_plants_follow_a_robot_that_a_person_appears_beside(tmp_path):
    (path := tmp_path / "people.csv").write_text("time,id,x,y\n1.25,Ann,0.4,0\n3,Ann,0.4,0\n")
    robot = {"start": (0, 0), "goal": (0, 0), "radius": 0.1}
    gains = {"k2": 0.1, "tau": 1.0, "mass_estimate": 1.0}
    both = mjnav.compare(mjnav.Scenario(robots=[robot], controller=gains, duration=1.250001, tracks={"file": path}))
    assert both.analytic.verdict == both.mujoco.verdict != "diverged" and both.max_position_gap < 1e-9
    assert both.analytic.min_clearance == pytest.approx(0.05, abs=1e-6)


def test_a_commented_header_says_which_column_is_the_frame():
    assert mjnav.run(mjnav.load(FAULTS / "people.toml")).min_clearance == pytest.approx(0.1783, abs=1e-4)


def test_a_commented_header_says_which_column_is_x():
    assert track_files.read_recording(FAULTS / "yx.txt").positions.tolist() == [[3, 0], [3, 0.5]]


@pytest.mark.parametrize(
    "text",
    [
        "% columns: y x id frame\n2 1 7 0\n#a remark\n4 3 7 10",
        "# Street 12, with x and y from the corner\n0 7 1 2\n10 7 3 4",
        "# x, y in cm for each frame\n# id frame x/cm y/cm z/cm\n7,0,100,200,0\n7,10,300,400,0",
        "# frame_number pedestrian_ID pos_x pos_z pos_y v_x v_z v_y\n0 7.0e+00 1 0 2 0 0 0\n10 7 3 0 4 0 0 0",
        "\n" * 30 + "# Frame;Y;X;Person\n0;2,0;1,0;7\n10;4,0;3,0;7",
    ],
)
def test_comments_give_the_same_recording_as_a_plain_header(text):
    assert track_files.parse_recording(text) == track_files.parse_recording("frame,id,x,y\n0,7,1,2\n10,7,3,4")


@pytest.mark.parametrize(
    ("comment", "message"),
    [
        ("# who when y x", "line 1 seems to name the columns"),
        ("# ped frame north east", "line 1 seems to name the columns"),
        ("# id frame px py", "line 1 seems to name the columns"),
        ("# frame id x y in cm", "6 headings and the rows have 4 columns"),
        ("# frame id x y\n# frame id y x", "lines 1 and 2 name the columns differently"),
    ],
)
def test_a_commented_header_that_cannot_be_followed_is_refused(comment, message):
    with pytest.raises(mjnav.InputError, match=message):
        track_files.parse_recording(f"{comment}\n0 7 1 2\n10 7 3 4")


@pytest.mark.parametrize("heading", ["t", "Time (s)", "timestamp", "time_stamp"])
def test_the_time_column_has_several_names(heading):
    assert track_files.parse_recording(f"{heading},id,x,y\n0,a,0,0\n2,a,1,0").timestamps.tolist() == [0, 2]


def test_ids_are_text():
    recording = track_files.read_recording(FAULTS / "ids.csv")
    assert recording.names == ("1.1", "1.10") and "different people: 1.1, 1.10" in recording.notes[0]
    assert track_files.parse_recording(recording.as_csv()) == recording


def test_a_person_named_like_a_statistic_is_kept():
    assert track_files.parse_recording("id,t,x,y\nAnn,0,0,0\nAnn,1,1,0\nMax,0,5,5\nMax,1,6,5").names == ("Ann", "Max")
    at_the_maximum = track_files.parse_recording("id,t,x,y\nAnn,0,0,0\nAnn,1,1,0\nMax,0,5,5\nMax,2,1,0")
    assert at_the_maximum.positions[-1].tolist() == [1, 0] and len(at_the_maximum.positions) == 4


def test_nobody_is_there_during_a_long_gap():
    scenario = mjnav.load(FAULTS / "absent.toml")
    movers = scenario.moving.movers
    distances = [nearest_mover(movers, Vec(0.0, 0.0, 0.0), time - 27, np.inf)[0] for time in (0.4, 1, 30, 59, 59.6)]
    assert distances == pytest.approx([4.25, np.inf, np.inf, np.inf, 4.25])
    assert [scenario.moving.name_of(number) for number in (0, 1)] == ["person 7"] * 2
    assert scenario.unchecked_solids() == ("person 7 (no rows from 0.8 s to 59.2 s)",)
    assert "nobody is there during a long gap" in " ".join(mjnav.check(scenario).warnings)


@pytest.mark.parametrize(
    "rows",
    [
        "0,a,0,0\n60,a,9,0",  # waypoints
        "0,a,0,0\n0.1,a,0,0\n0.2,a,0,0\n4,a,3,0",  # hidden for a moment
        "0,a,0,0\n0.1,a,0,0\n0.2,a,0,0\n60,a,0.1,0",  # standing still
    ],
)
def test_other_gaps_are_bridged(tmp_path, rows):
    scenario = scene(tmp_path, f"t,id,x,y\n{rows}")
    assert not np.isnan(mover_positions(scenario.moving.movers, 0, np.array([3.0]))).any()
    assert not scenario.unchecked_solids()


def test_a_person_with_one_row_is_unchecked_only_in_a_run_that_includes_it(tmp_path):
    scenario = scene(tmp_path, "t,id,x,y\n3,a,5,5\n0,b,0,0\n1,b,1,0")
    assert scenario.moving.name_of(0) == "person b"
    assert scenario.unchecked_solids() == ("person a (one row, at 3 s)",) and not scenario.unchecked_solids(2)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("# time in ms\ntime,id,x,y\n0,1,0,-3\n6000,1,0,3\n", "ms"),
        ("# positions in cm\n0 1 0 -300\n60 1 0 300\n", "cm"),
        ("# positions in cm\n# frame id x y\n0 1 0 -300\n60 1 0 300\n", "cm"),
    ],
)
def test_a_unit_that_only_a_comment_states_is_refused(text, unit):
    with pytest.raises(mjnav.InputError, match=f"line 1 gives the unit {unit}"):
        track_files.parse_recording(text)
