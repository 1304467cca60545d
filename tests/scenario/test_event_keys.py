"""The keys of events, wind, Coulomb drag, payload and effectiveness, without a simulation."""

import tomllib

import pytest

import mjnav
from mjnav.scenario.events import intervals, scenario_at
from mjnav.scenario.flags import value_of
from mjnav.scenario.toml_file import to_toml

ROBOT = {"start": (0, 0), "goal": (3, 0), "drag": {"kind": "linear", "alpha": 1}}
OTHER = {"start": (0, 3), "goal": (3, 3)}
ROVER = ROBOT | {"vehicle": {"kind": "wheeled"}}


def scenario(*events, robots=(ROBOT,), **keys):
    return mjnav.Scenario(
        duration=10, robots=robots, events=[{"time": time, "set": values} for time, values in events], **keys
    )


def test_intervals_are_in_order_of_time_and_accumulate():
    given = scenario(
        (6, {"robots.1.mass": 3, "robots.mass": 2}),
        (2, {"wind": [1, 0]}),
        (6, {"wind": [2, 0]}),
        (10, {"robots.mass": 9}),
        robots=(ROBOT, OTHER),
    )
    found = [(start, end, keys.wind, [robot.mass for robot in keys.robots]) for start, end, keys in intervals(given)]
    assert found == [(0, 2, (0, 0), [1, 1]), (2, 6, (1, 0), [1, 1]), (6, 10, (2, 0), [2, 3])]
    assert [scenario_at(given, time).wind[0] for time in (0, 1.9, 2, 10)] == [0, 0, 1, 2]


def test_an_event_at_time_zero_leaves_an_empty_first_interval():
    given = scenario((0, {"robots.payload": 2}))
    assert [(start, end, keys.robots[0].total_mass) for start, end, keys in intervals(given)] == [(0, 0, 1), (0, 10, 3)]


@pytest.mark.parametrize("key", ["events.0.set.robots.mass", 'events[0].set."robots.mass"', "events.set.robots.mass"])
def test_an_events_value_has_a_dotted_name(key):
    given = scenario((1, {"robots": {"mass": 2}, "wind": [1, 0]}))
    changed = given.updated({key: 5, "events.0.set.wind.1": 4, "events.0.time": 3, "wind.1": 2})
    assert (changed.events[0].time, changed.events[0].set) == (3, {"robots.mass": 5, "wind": (1, 4)})
    assert (value_of(given, key), value_of(changed, "events.0.set.wind.1"), changed.wind) == (2, 4, (0, 2))


def test_the_keys_are_saved_only_when_used():
    robot = ROBOT | {"payload": 1, "drag": {"kind": "coulomb", "alpha": 40, "force": 2}}
    given = scenario((1, {"robots.0.mass": 2, "wind": [1, 0]}), robots=[robot], wind=(1, 2))
    reopened = mjnav.Scenario(**tomllib.loads(to_toml(given)))
    assert reopened == given and hash(reopened) == hash(given)
    assert not any(key in to_toml(scenario()) for key in ("wind", "events", "payload", "force"))


@pytest.mark.parametrize(
    ("values", "robots", "message"),
    [
        ({"robots.radius": 1}, [ROBOT], r"events.0.set: robots.radius cannot change.*robots.mass, .*position_bias"),
        ({}, [ROBOT], "events.0.set: give at least one key"),
        ({"robots.mass": -1}, [ROBOT], "events.0.set: robots.mass: must be greater"),
        ({"robots.mass": float("nan")}, [ROBOT], "robots.mass: must be a finite"),
        ({"hardware.force_limit": "low"}, [ROBOT], "hardware.force_limit: write a number"),
        ({"wind": [1, 0, 0]}, [ROBOT], "wind: is 3D"),
        ({"robots.1.mass": 1}, [ROBOT], "there is no robot 1"),
        ({"robots.drag.alpha": 1}, [OTHER], "has no drag"),
        ({"robots.0.goal": [5, 5]}, [ROBOT, OTHER], "in a fleet"),
        ({"robots.vehicle.effectiveness": 0.5}, [ROBOT], "only a vehicle"),
        ({"robots.vehicle.floor_friction": 0.5}, [ROBOT], "only a wheeled robot"),
        ({"robots.mass": 2}, [ROVER], "set robots.payload instead"),
        ({"robots.vehicle.effectiveness": [1, 1]}, [ROVER], "has 4 actuators, not 2.*front_left"),
    ],
)
def test_a_bad_event_is_refused_by_name(values, robots, message):
    with pytest.raises(mjnav.InputError, match=message):
        scenario((1, values), robots=robots)


@pytest.mark.parametrize(
    ("robot", "message"),
    [
        (ROBOT | {"drag": {"kind": "coulomb", "alpha": 1}}, "add force"),
        (ROBOT | {"payload": -1}, "robots.0.payload"),
        (ROBOT | {"vehicle": {"kind": "wheeled", "effectiveness": [1, 1, 1]}}, "effectiveness: the model has 4"),
        (ROBOT | {"vehicle": {"kind": "wheeled", "effectiveness": -0.5}}, "effectiveness: must be greater"),
    ],
)
def test_a_bad_robot_is_refused_by_name(robot, message):
    with pytest.raises(mjnav.InputError, match=message):
        scenario(robots=[robot])
