"""One small result of every kind. A study's rollouts are made up, so that no worker need start."""

import dataclasses

import pytest

import mjnav
from mjnav.results.outcome import Outcome
from tests.helpers import ROOT, trip

SCENE = trip(
    (-2, 0.3),
    (2, 0),
    name="<i>$x_$</i>",
    dwell=0.5,
    workspace_radius=4,
    obstacles=[{"center": [0, 0], "radius": 0.4}],
    controller={"cruise_speed": 1.5},
)


def made_up(workers, trials):
    """A heavier or later robot keeps less clearance, and one of 3 kg exactly breaks the numbers."""
    for key, trial in trials:
        scenario = trial.scenario.updated(trial.overrides)
        mass = scenario.robots[0].mass
        clearance = 1 - mass / 4 - 10 * scenario.hardware.delay
        if mass == 3:
            yield key, Outcome("diverged", reason="The numbers failed.")
        elif clearance > 0:
            yield key, Outcome("reached", clearance, 10.0, 5.0, 1.0, 0.01)
        else:
            yield key, Outcome("collided", 0.0, reason="It hit <i>something</i>.")


@pytest.fixture(scope="package")
def results():
    crossings = [
        mjnav.Crossing(3, "reached", 12.0, 6.0, 0.5, 0.2, "", [[0, 0], [0, 1]]),
        mjnav.Crossing(12, "error", None, 6.0, 0.0, None, "It raised.", []),
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mjnav.studies.workers.dispatch.Workers.outcomes", made_up)
        found = [
            mjnav.run(SCENE),
            mjnav.compare(SCENE),
            mjnav.versus(SCENE, {"<i>law</i>": "adaptive", "field": "potential-field"}),
            mjnav.sweep(SCENE, {"robots.mass": [1, 3, 5]}, starts=2),
            mjnav.limits(SCENE, seeds=1),
            mjnav.falsify(SCENE, {"robots.mass": (1, 5)}, random_starts=True, budget=30),
            mjnav.tune(SCENE, {"robots.mass": (0.7, 2)}, budget=120),
            mjnav.Challenge(crossings, {3: SCENE, 12: SCENE}, {}, None, ("A <i>warning</i>.",)),
            mjnav.check(SCENE),
            dataclasses.replace(mjnav.read(ROOT / "tests" / "saved" / "0.3.0" / "fit"), log="<i>drive</i>.csv"),
        ]
    return {type(each).__name__: each for each in found}
