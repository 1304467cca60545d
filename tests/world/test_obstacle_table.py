"""Every row of a table is an obstacle, or is named."""

import numpy as np
import pytest

import mjnav
from mjnav.formats.obstacle_table import read_obstacles
from tests.helpers import CASES

TAGGED = CASES.parent / "faults" / "tagged.toml"
TREE = {"center": [7, -1.5], "radius": 0.35}


def table(tmp_path, text):
    (tmp_path / "trees.csv").write_text(text)
    return read_obstacles(tmp_path / "trees.csv")


def test_a_tagged_row_is_an_obstacle():
    scenario = mjnav.load(TAGGED)
    assert [obstacle.center for obstacle in scenario.obstacles] == [(0, 0), (3, 3)]
    assert scenario.notes[0].startswith("tagged.csv: line 2 is kept")


def test_a_total_is_no_obstacle():
    scenario = mjnav.load(TAGGED, {"obstacles_file": "total.csv"})
    assert [obstacle.center for obstacle in scenario.obstacles] == [(2, 1), (-2, -1)]
    assert mjnav.check(scenario).warnings == ("total.csv: line 4 is left out, as a summary of other rows ('Total').",)


@pytest.mark.parametrize(
    ("text", "count", "note"),
    [
        ("name,x,y,r\na,1,2,3\nSUM:,1,2,3\nAverage,1,2,3", 1, "line 4 is left out"),
        ("x,y,r,name\n1,2,3,a\n1,2,3,Grand Total", 1, "line 3 is left out"),
        ("x,y,r\n1,2,3\nTotal,,3", 1, "line 3 is left out"),
        ("x,y,r\n1,2,3\n# 4,5,6", 1, "line 3 is left out"),
        ("4,5,6\nx,y,r\n1,2,3", 2, "line 1 is kept"),
        ("Plot,4,5,6\nx,y,r\n1,2,3", 1, "line 1 is left out"),
        ("name,x,y,r\nAnn,4,5,6\nMax,1,2,3", 2, "line 3 is kept"),
        ("name,x,y,r\nAnn,9000,9000,1\nBo,9010,9010,1\nMax,9003,9007,1", 3, "line 4 is kept"),
        ("name,x,y,r\nSuma,1,2,3\nAnn,4,5,6", 2, "line 2 is kept"),
        ("n,x,y,r\na,1,2,3\nSubtotal,1,2,3\nb,4,5,6\nSubtotal,4,5,6\nTotal,5,7,9\nMean,2.5,3.5,", 2, "line 7 is left"),
        ("name,x,y,r\na,1,2,3\nTotal station,4,5,6", 2, "line 3 is kept"),
        ("name,x,y,r\nMax,1,2,3\nAnn,4,5,6", 2, "line 2 is kept"),
        ("x,y,r\n1,2,3\n4,5,6\n5,7,9", 3, "line 4 is read as an obstacle"),
        ("x,y,r,vx\n1,2,3,1", 1, "'vx' is not used"),
    ],
)
def test_doubtful_rows_are_named(tmp_path, text, count, note):
    spheres, notes = table(tmp_path, text)
    assert len(spheres) == count and note in notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "x_m,y_m,r\n7,-1.5,0.35",
        "```csv\nx,y,radius\n7,-1.5,0.35\n```",
        "X [mm];Y [mm];Radius [mm]\n7000;-1500;350",
        "x,y,diameter (cm)\n7,-1.5,70",
        "x [cm] y [cm] r [m]\n 700  -150  0.35 ",
        "x,y,radius,r,g,b,x_error,diameter_cm\n7,-1.5,0.35,1,0,0,2,70",
        "# x y radius of trees\nx,y,radius\n# a remark, with, many, commas\n7,-1.5,0.35",
    ],
)
def test_headers_and_their_units(tmp_path, text):
    assert table(tmp_path, text) == ([TREE], [])


@pytest.mark.parametrize(("header", "delimiter"), [("x,y,radius", ","), ("x,y,radius", " "), ("x y radius", " ")])
def test_what_numpy_saves(tmp_path, header, delimiter):
    np.savetxt(tmp_path / "trees.txt", [[7, -1.5, 0.35]], header=header, delimiter=delimiter)
    assert read_obstacles(tmp_path / "trees.txt") == ([TREE], [])


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("x,y,r\nmm,mm,mm", r"as in x \[mm\]"),
        ("x [mm],y [mm],r", r"radius \[mm\]"),
        ("x [px],y [px],r", "in metres"),
        ("x,y,r,g,b", "column radius"),
    ],
)
def test_a_unit_is_never_guessed(tmp_path, header, message):
    with pytest.raises(mjnav.InputError, match=message):
        table(tmp_path, f"{header}\n1,2,3")


@pytest.mark.slow
def test_reading_stops_at_the_first_row_too_many(tmp_path):
    with pytest.raises(mjnav.InputError, match="row 200,001"):
        table(tmp_path, "x,y,r\n" + "1,2,3\n" * 200_001 + '"never read')


@pytest.mark.parametrize("header", ["# y x radius", "% Y, X, R", "# columns: y x radius", "#\ty\tx\tradius"])
def test_a_commented_header_is_followed(tmp_path, header):
    assert table(tmp_path, f"{header}\n-1.5 7 0.35") == ([TREE], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# trees x y radius height\n7 -1.5 0.35 20", "5 headings and the rows have 4 columns"),
        ("# x y radius in cm\n700 -150 35", "5 headings and the rows have 3 columns"),
        ("name,x,y,r\nAnn,1,2,3\nMax,4,5,", "line 3, column radius"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, text, message):
    with pytest.raises(mjnav.InputError, match=message):
        table(tmp_path, text)


@pytest.mark.parametrize("title", ["# units: mm", "Trees (all lengths in millimetres)", "Survey [mm]"])
def test_a_unit_in_a_title_must_be_in_the_header_too(tmp_path, title):
    with pytest.raises(mjnav.InputError, match=r"line 1 gives the unit .* as in x \["):
        table(tmp_path, f"{title}\nx,y,radius\n7000,-1500,350\n")
    assert table(tmp_path, f"{title}\nx [mm],y [mm],radius [mm]\n7000,-1500,350\n").spheres == [TREE]


@pytest.mark.parametrize("title", ["# in metres", "Posts 50 mm thick in the yard", "# measured in cm, converted to m"])
def test_a_title_that_leaves_the_table_in_metres_is_ignored(tmp_path, title):
    assert table(tmp_path, f"{title}\nx,y,radius\n7,-1.5,0.35\n") == ([TREE], [])
