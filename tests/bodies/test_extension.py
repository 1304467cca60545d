"""A body that is defined in one file outside the package works everywhere, with no other edit.

The sled weighs 2 kg and starts 0.5 m from a post, so a thrust of F newtons leaves it 0.5 - F metres clear after 2 s.
"""

import re

import pytest

import mjnav
from mjnav.bodies import VEHICLES
from tests.bodies.sled import MJCF, Sled

del VEHICLES["sled"]  # Only the tests below have it.


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.setitem(VEHICLES, "sled", Sled)
    (tmp_path / "sled.xml").write_text(MJCF)
    vehicle = {"kind": "sled", "model": tmp_path / "sled.xml"}
    robot = {"start": (0, 0), "goal": (3, 0), "heading_deg": 90, "vehicle": vehicle}
    return mjnav.Scenario(robots=[robot], obstacles=[{"center": (0, 1), "radius": 0.3}], duration=2)


def test_a_run_gives_it_a_floor_a_heading_and_its_footprint(scenario):
    rollout = mjnav.run(scenario)
    assert rollout.verdict == "collided"
    assert rollout.position[-1, 0] == pytest.approx([0, 0.5], abs=1e-3)
    assert rollout.time[-1] == pytest.approx(1.0, abs=0.01)


@pytest.mark.slow
def test_a_sweep_with_two_jobs_varies_its_own_key(scenario):
    sweep = mjnav.sweep(scenario, vary={"robots.vehicle.thrust": [0.1, 0.3, 2.0]}, jobs=2)
    assert [outcome.verdict for outcome in sweep.outcomes] == ["timeout", "timeout", "collided"]
    assert [outcome.min_clearance for outcome in sweep.outcomes] == pytest.approx([0.4, 0.2, 0], abs=2e-3)


def test_falsify_finds_the_thrust_at_which_it_hits(scenario):
    gentle = scenario.updated({"robots.vehicle.thrust": 0.1})
    found = mjnav.falsify(gentle, ranges={"robots.vehicle.thrust": (0.1, 1.0)}, budget=24, jobs=1)
    assert found.rollout.verdict == "collided"
    assert 0.5 <= found.mildest.values["robots.vehicle.thrust"] < 0.6
    for case in found.cases:
        clearance = max(0.5 - case.values["robots.vehicle.thrust"], 0)
        assert case.outcome.min_clearance == pytest.approx(clearance, abs=2e-3)


def test_its_report_and_table_show_its_own_channels_and_nothing_of_the_bundled_bodies(scenario, tmp_path):
    mjnav.save(mjnav.run(scenario), tmp_path / "run", csv=True)
    report = (tmp_path / "run" / "report.html").read_text()
    text = re.sub(r"<style.*?</style>|<[^>]*>", " ", report, flags=re.DOTALL).lower()
    assert "fan force" in text and "footprint" in text
    assert not re.search(r"rotor|wheel slip|wheel speeds|bounding sphere", text)
    columns = (tmp_path / "run" / "log.csv").read_text().partition("\n")[0]
    assert "robot0_fan_force_0" in columns and not re.search("rotor|wheel", columns)
