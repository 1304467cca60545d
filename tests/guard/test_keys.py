"""The keys of `[guard]`, and what is refused."""

import pytest

import mjnav
from mjnav.scenario.toml_file import to_toml
from mjnav.scenario.unused import unused_keys
from mjnav.setup.prepare import prepare

ROBOT = {"start": [0, 0], "goal": [2, 0], "radius": 0.2}
ROVER = {"start": [0, 0], "goal": [2, 0], "vehicle": {"kind": "wheeled"}}


def guarded(guard, robots=(ROBOT,), rate=50):
    return mjnav.Scenario(robots=list(robots), guard=guard, hardware={"rate": rate})


def test_an_empty_table_turns_the_guard_on_and_survives_saving(tmp_path):
    scenario = guarded({})
    assert scenario.guard.mass_range(estimate=2.0) == pytest.approx((1.6, 2.4))
    (tmp_path / "scenario.toml").write_text(to_toml(scenario))
    assert mjnav.load(tmp_path / "scenario.toml").guard == scenario.guard


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mass": 1.0}, "guard.mass: give the lowest and the highest mass"),
        ({"mass": [1, 2, 3]}, "guard.mass: give the lowest and the highest mass"),
        ({"mass": [2, 1]}, r"guard.mass: give the lowest mass first: \[1, 2\]"),
        ({"mass": [0, 1]}, "guard.mass.0: must be greater than 0"),
        ({"risk": 0}, "guard.risk: must be greater than 0"),
        ({"risk": 1}, "guard.risk: must be less than 1"),
        ({"margin": -0.1}, "guard.margin: must be greater than or equal to 0"),
        ({"braking": 0}, "guard.braking: must be greater than 0"),
        ({"breaking": 1}, "Did you mean braking"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(mjnav.InputError, match=message):
        guarded(keys)


def test_what_cannot_be_guarded_is_refused_by_name():
    drone = {"start": [0, 0, 1], "goal": [2, 0, 1], "vehicle": {"kind": "multirotor"}}
    with pytest.raises(mjnav.InputError, match=r"robots\.0\.vehicle: .*cannot guard a multirotor"):
        guarded({}, [drone])
    with pytest.raises(mjnav.InputError, match="cannot guard a fleet"):
        guarded({}, [ROBOT, ROBOT | {"start": [0, 2], "goal": [2, 2]}])
    with pytest.raises(mjnav.InputError, match=r"guard: .*set hardware\.rate"):
        prepare(guarded({}, rate=None))


def test_keys_for_the_other_body_are_reported_as_unused():
    assert "guard.braking = 2 is not used" in unused_keys(guarded({"braking": 2}))[0]
    assert "guard.mass is not used" in unused_keys(guarded({"mass": [1, 2]}, [ROVER]))[0]
    assert not unused_keys(guarded({"braking": 2, "margin": 0.1}, [ROVER]))
