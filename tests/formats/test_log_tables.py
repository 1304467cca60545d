"""Reading a robot's log from text: its forms, its units, its gaps and its mistakes."""

import numpy as np
import pytest

from mjnav import InputError
from mjnav.formats.logs import read_log, tables

TIMES = np.arange(101) / 10
X, Y, YAW = 2 * np.sin(TIMES / 2), 2 - 2 * np.cos(TIMES / 2), TIMES / 2
WRAPPED = np.arctan2(np.sin(YAW), np.cos(YAW))
QUATERNION = [0 * YAW, 0 * YAW, np.sin(WRAPPED / 2), np.cos(WRAPPED / 2)]


def table(header, *columns, separator=","):
    rows = [separator.join(repr(value) for value in row) for row in np.column_stack(columns).tolist()]
    return "\n".join([header, *rows]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_text(text, encoding=encoding, newline="")
        return read_log(tmp_path / "log.csv")

    return read_text


PLAIN = table("time,x,y,yaw", TIMES, X, Y, WRAPPED)
FORMS = {
    "plain": PLAIN,
    "unwrapped": table("t,x,y,theta", TIMES, X, Y, YAW),
    "titled": "Run of 3 May\n\n" + PLAIN.replace("\n", "\r\n"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "numpy": table("# time x y yaw", TIMES, X, Y, YAW, separator=" "),
    "units": table("Y (cm),X (cm),Time [ms],yaw_deg", 100 * Y, 100 * X, 1000 * TIMES, np.degrees(WRAPPED)),
    "epoch seconds": table("timestamp,x,y,yaw", 1.7e9 + TIMES, X, Y, YAW),
    "epoch milliseconds": table("time,x,y,yaw", 1.7e12 + 1e3 * TIMES, X, Y, YAW),
    "epoch nanoseconds": table("time,x,y,yaw", 1.7e18 + 1e9 * TIMES, X, Y, YAW),
    "nanoseconds from zero": table("time,x,y,yaw", 1e9 * TIMES, X, Y, YAW),
    "quaternion": table("time,x,y,qx,qy,qz,qw,yaw_rate", TIMES, X, Y, *QUATERNION, X),
    "TUM": table("", 1.3e9 + TIMES, X, Y, 0 * X, *QUATERNION, separator=" "),
    "TUM's comment": table("# timestamp tx ty tz qx qy qz qw", TIMES, X, Y, 0 * X, *QUATERNION, separator=" "),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_poses(read, form):
    log = read(FORMS[form])
    found = np.column_stack([log.times, log.positions[:, :2], log.headings])
    np.testing.assert_allclose(found, np.column_stack([TIMES, X, Y, YAW]), atol=1e-6)
    assert log.commands is None
    assert not len(log.gaps) + len(log.jumps)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert read(f"# Süd\n{PLAIN}", encoding).positions[:, 0].tolist() == X.tolist()


def test_commands_may_have_rows_of_their_own(read):
    log = read("time,x,y,linear,angular\n4,,,1,0.5\n5,0,0,,\n5.5,,,0,0\n6,1,0,,\n")
    assert log.times.tolist() == [0, 1]
    assert log.headings is None
    assert (log.commands.kind, log.commands.times.tolist()) == ("twist", [-1, 0.5])
    forces = read("time,x,y,z,fx,fy,fz\n0,0,0,1,1,2,3\n1,1,0,1,4,5,6\n").commands
    assert (forces.kind, forces.values.tolist()) == ("force", [[1, 2, 3], [4, 5, 6]])


def test_gaps_and_jumps_are_told_apart(read):
    x = X + (TIMES > 2)
    x[80] += 1  # an outlier is two jumps
    log = read(table("time,x,y", TIMES + 3 * (TIMES > 5), x + 4 * (TIMES > 5), Y))
    assert (log.gaps.tolist(), log.jumps.tolist()) == ([50], [20, 79, 80])


def test_a_pose_that_is_updated_slowly_does_not_jump(read):
    assert not len(read(table("time,x,y", TIMES / 2, 0.3 * (np.arange(101) // 4), 0 * X)).jumps)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x,y\n0,0,0\n2,1,0\n1,2,0\n", "line 4: time runs backwards, from 2 to 1"),
        ("time,x,y\n0,0,0\n1,nan,0\n", "line 3, column x: the value is NaN"),
        ("time,x,y\n0,0,0\n1,inf,0\n", "line 3, column x: write a finite number"),
        ("time,x,y\n0,0,0\n1,1\n", "line 3, column y: the cell is empty"),
        ("time,x,y\n0,0,0\n1,1,5,0\n", "line 3 has 4 cells"),
        ("time,x,y\n0,0,0\n0,1,0\n", "two poses at 0 s are 1 m apart"),
        ("time,x,y\n0,0,0\n", "two different times"),
        ("time,x,y\n", "no rows"),
        ("", "no header found"),
        ("x,y\n0,0\n", "needs a column time"),
        ("time,x,y,linear\n0,0,0,1\n", "no column angular"),
        ("time,x,y,yaw [grad]\n0,0,0,1\n", "the unit must be one of rad"),
        ("# units: mm\n" + PLAIN, "gives the unit mm"),
        ("time,x,y,qx,qy,qz,qw\n0,0,0,0,0,0,0\n1,1,0,0,0,0,0\n", "not a rotation"),
        (table("time,x,y,yaw", TIMES, X, Y, np.degrees(WRAPPED)), r"in degrees.*yaw \[deg\]"),
        (table("time,x,y,yaw", TIMES, 0 * X, TIMES, 0 * X + 90), "in degrees"),
        (table("time,x,y,yaw", TIMES, 0 * X, 0 * X, np.degrees(YAW)), "in degrees"),
        (table("time,x,y,linear,angular", TIMES, X, Y, X, 0 * X + 28.6), "in degrees per second"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        read(text)


def test_the_size_limit_is_stated(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_SAMPLES", 50)
    with pytest.raises(InputError, match="line 52 is past the limit of 50 rows"):
        read(PLAIN)
