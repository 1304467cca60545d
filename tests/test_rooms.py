"""A few of the benchmark's furnished rooms: no run that touches the furniture in plain MuJoCo passes."""

import pytest

from benchmarks.rooms import try_room

pytestmark = pytest.mark.slow


def test_no_run_that_touches_the_furniture_passes(tmp_path):
    results = [try_room(seed, tmp_path) for seed in range(12)]
    assert all(each.verdict == "collided" for each in results if each.touches)
    assert all(each.clearance <= each.distance for each in results if each.clearance > 0)
    assert any(each.touches and not each.touches_at_rest for each in results)
    assert any(each.verdict == "reached" for each in results)
