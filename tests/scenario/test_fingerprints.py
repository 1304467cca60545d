"""A study resumes only if its scenario has the fingerprint that its journal recorded."""

import hashlib

import pytest

import mjnav
from mjnav.scenario.toml_file import fingerprint
from tests.helpers import ROOT

SAVED = ROOT / "tests" / "saved" / "0.2.0"


@pytest.mark.parametrize("name", ["tune", "falsify", "lidar", "wheels", "drone"])
def test_a_scenario_keeps_the_fingerprint_that_an_earlier_release_gave_it(name):
    files = [SAVED / name / "scenario.toml", *sorted((SAVED / name).glob("scenario.*.xml"))]
    as_saved = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    assert fingerprint(mjnav.load(files[0])) == as_saved


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("tune", "hardware.position_drift", 0.01),
        ("lidar", "lidar.dropout", 0.01),
        ("wheels", "robots.vehicle.speed_gain", 1.05),
        ("wheels", "robots.vehicle.drive", "wheel_speeds"),
    ],
)
def test_a_later_key_counts_once_it_is_set(name, key, value):
    scenario = mjnav.load(SAVED / name / "scenario.toml")
    assert fingerprint(scenario.updated({key: value})) != fingerprint(scenario)
