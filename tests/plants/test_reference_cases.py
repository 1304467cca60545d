"""Both plants against independent solvers."""

import numpy as np
import pytest

import mjnav
from tests.helpers import EXPECTED, PLANTS, case, sample_at

VERDICTS = {"saddle": "stalled", "fleet20": "timeout", "sampled_10hz": "collided"}


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize("name", EXPECTED)
def test_case(name, plant):
    expected = EXPECTED[name]
    rollout = mjnav.run(case(name, duration=expected["until"]), plant)

    assert rollout.verdict == VERDICTS.get(name, "reached")
    assert rollout.min_clearance == pytest.approx(expected["min_clearance"], abs=1e-4)
    for sample in expected["samples"]:
        for key in ("position", "mass_estimate", "alpha_estimate"):
            logged = getattr(rollout, key)[sample_at(rollout, sample["time"]), :3]
            np.testing.assert_allclose(logged, sample[key], rtol=0, atol=1e-5)
    if name == "sampled_10hz":
        assert rollout.time[-1] == rollout.min_clearance_time == pytest.approx(1.2994, abs=5e-5)
    if "arrival_times" in expected:
        assert rollout.arrival_times == pytest.approx(expected["arrival_times"], abs=1e-3)
    if name != "gusts" and "sampled" not in name:
        assert rollout.min_clearance >= rollout.certificate.sharper.least >= rollout.certificate.margins.least > 0
        assert rollout.lyapunov_rise == 0
        assert not rollout.warnings


@pytest.mark.slow
def test_the_whole_of_the_papers_fleet():
    rollout = mjnav.run(case("fleet20"))
    assert rollout.verdict == "reached"
    assert rollout.arrival_times[-1] == pytest.approx(802.21, abs=0.05)
    assert rollout.min_clearance == pytest.approx(0.8807, abs=1e-4)
    assert len(rollout.certificate.legs) == len(np.unique([0, *rollout.arrival_times]))
    assert rollout.lyapunov_rise == 0


def test_certificate_of_dense2d():
    certificate = mjnav.check(case("dense2d")).certificate
    assert certificate.margins.obstacles == pytest.approx(0.028, abs=5e-4)
    assert certificate.margins.wall == pytest.approx(0.002, abs=1e-4)
    assert certificate.sharper.obstacles == pytest.approx(0.065, abs=5e-4)
