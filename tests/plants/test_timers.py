"""A run switches off MuJoCo's timers, which belong to the whole process."""

import mujoco
import pytest

import mjnav
from tests.helpers import trip


def _is_step_timed():
    model = mujoco.MjModel.from_xml_string("<mujoco/>")
    data = mujoco.MjData(model)
    mujoco.mj_step(model, data, 100)
    return data.timer[mujoco.mjtTimer.mjTIMER_STEP].duration > 0


@pytest.mark.parametrize("dwell", [None, 0])
def test_the_timers_are_off_only_during_a_run(dwell):
    during = []
    mjnav.run(trip(dwell=dwell), progress=lambda done, total: during.append(_is_step_timed()))
    assert during and not any(during) and _is_step_timed()


def test_the_timers_come_back_after_an_interruption():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mjnav.run(trip(), progress=interrupt)
    assert _is_step_timed()
