"""Each assumption is reported in a sentence that stands alone, with a remedy that works."""

import pytest

import mjnav
from benchmarks.advice import flags_in
from mjnav.scenario.sections import Hardware
from tests.helpers import case, trip

OBSTACLE = {"center": (0, 0), "radius": 0.4}
GATE = [{"center": (0, 0.7), "radius": 0.4}, {"center": (0, -0.7), "radius": 0.4}]


def checked(changes):
    return trip(obstacles=[OBSTACLE], duration=50).updated({"controller.tau": 0.25} | changes)


def unmet(scenario):
    return [finding for finding in mjnav.check(scenario).findings if not finding.holds]


def test_an_assumption_that_is_met_gives_its_figures():
    sentences = [str(finding) for finding in mjnav.check(checked({"robots.goal": (1.3, 0)})).findings]
    assert all(sentence.startswith("Met: ") for sentence in sentences)
    # The goal is 1.3 m from the centre, and the robot touches at 0.5 m: 1.3^2 - 0.5^2 = 1.44.
    assert "Met: the goal is outside every barrier (tau is 0.25 m^2; the limit is 1.44 m^2)." in sentences


def test_an_assumption_that_is_not_met_says_what_is_wrong_and_what_that_costs():
    (finding,) = unmet(checked({"hardware.rate": 25}))
    assert str(finding) == (
        "Not met: the theorem needs continuous control, but this controller is sampled at 25 Hz. "
        "The safety guarantee is lost. The run is evidence, not proof."
    )


@pytest.mark.parametrize("key", sorted(set(Hardware.model_fields) - {"seed", "rate"}))
def test_every_hardware_effect_voids_the_guarantee_and_is_named_with_its_unit(key):
    value, text = ((0, 0.75), "(0.0, 0.75) ") if key == "position_bias" else (0.75, "0.75 ")
    certificate = mjnav.check(checked({"hardware": {"rate": 25, key: value}})).certificate
    (reason,) = certificate.void_because
    assert certificate.margins is None and key in reason and reason.split(text)[1] in ("s", "N", "m", "m/s", "deg")


@pytest.mark.parametrize(
    ("changes", "stake", "words"),
    [
        ({"robots.drag": {"kind": "linear", "alpha": 3}}, "safety", "k_phi = 1 is not above alpha/2 = 1.5"),
        ({"controller.sigma_m": 0.1, "controller.k_alpha": 0}, "safety", "sigma-modification and a frozen estimate"),
        ({"disturbance": {"amplitude": (1, 0), "frequency": (1, 1)}}, "safety", "with a disturbance"),
        ({"obstacles": GATE}, "convergence", "obstacles 0 and 1 overlap (tau is 0.25 m^2; the limit is 0.24 m^2)"),
        ({"robots.goal": (0.6, 0)}, "convergence", "a goal is inside a barrier"),
        ({"robots.start": (-0.6, 0)}, "comfort", "robot 0 starts inside a barrier, 0.1 m from obstacle 0"),
        ({"duration": 1}, "time", "expect a timeout"),
    ],
)
def test_the_flags_in_a_remedy_meet_the_assumption(changes, stake, words):
    scenario = checked(changes)
    (finding,) = unmet(scenario)
    assert finding.stake == stake and words in str(finding)
    assert not unmet(scenario.updated(flags_in(finding.remedy)))


def test_a_fleet_that_senses_too_little_is_told_a_radius_that_is_enough():
    scenario = case("crossing", fleet__sensing_radius=2.0)
    (finding,) = [finding for finding in unmet(scenario) if finding.stake == "safety"]
    assert mjnav.check(scenario.updated(flags_in(finding.remedy))).certificate.margins
