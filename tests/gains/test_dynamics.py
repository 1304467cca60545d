"""One model of the dynamics, built from what the controller is told or from the truth."""

import pytest

import mjnav
from mjnav.gains.dynamics import RobotDynamics
from mjnav.setup.prepare import prepare
from mjnav.setup.tuning import Tuning
from tests.helpers import trip

HARDWARE = {"rate": 50, "delay": 0.02, "lag": 0.01, "force_limit": 40}


def drone(mass, estimate, **keys):
    controller = {"cruise_speed": 0.5, "mass_estimate": estimate}
    scenario = trip((-4, 0, 0), (4, 0, 0), {"mass": mass}, obstacles=[{"center": (0, 0.2, 0), "radius": 0.5}])
    return scenario.updated({"controller": controller, "hardware": HARDWARE} | keys)


def test_assumed_dynamics_use_the_estimate_and_actual_ones_the_truth():
    setup = prepare(drone(mass=3, estimate=2, disturbance={"amplitude": (1, 4, 0), "frequency": (1, 1, 1)}))
    assumed = RobotDynamics.assumed(setup.scenario)
    actual = Tuning(setup).dynamics
    assert assumed.dead_time == actual.dead_time == pytest.approx(0.01 + 0.02 + 0.01)
    assert assumed.acceleration == pytest.approx((40 - 2 * 9.81) / 2)
    assert actual.acceleration == pytest.approx((40 - 3 * 9.81 - 4) / 3)
    assert (assumed.highest_k_v, actual.highest_k_v) == pytest.approx((0.25 * 2 / 0.04, 0.25 * 3 / 0.04))


def test_a_robot_that_cannot_carry_its_weight_still_gets_gains_and_advice():
    setup = prepare(drone(mass=5, estimate=5))
    assert RobotDynamics.assumed(setup.scenario).acceleration == pytest.approx(40 / 10 / 5)
    assert Tuning(setup).force_limit == 74  # 1.5 times the weight, rounded up


@pytest.mark.parametrize("mass", [0.5, 3])
def test_advised_gains_are_those_derived_for_a_controller_that_is_told_the_truth(mass):
    settings, tuned = Tuning(prepare(drone(mass, estimate=1))).retuned()
    told_the_truth = drone(mass, estimate=mass).updated(
        {"controller.cruise_speed": settings["controller.cruise_speed"]}
    )
    assert settings["controller.mass_estimate"] == mass
    assert tuned.setup.derived == mjnav.check(told_the_truth).derived
