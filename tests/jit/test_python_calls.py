"""Calls from compiled code to Python, and what becomes of their exceptions."""

import numpy as np
import pytest

from mjnav.errors import UserCodeError
from mjnav.jit.closures import call
from mjnav.jit.python_calls import PythonCalls


class Doubler:
    def __init__(self):
        self.calls = PythonCalls()
        self.clock, self.inputs, self.outputs = np.zeros((3, 1))
        self.error = None
        self.closure = self.calls.closure(self.double, self.clock, self.inputs, self.outputs)

    def double(self):
        if self.error:
            raise self.error
        self.outputs[:] = 2 * self.inputs

    def at(self, time, value, error=None):
        self.clock[0], self.inputs[0], self.error = time, value, error
        call(self.closure, ())
        return self.outputs[0]


def test_a_failure_gives_nan_and_is_raised_only_if_no_step_got_past_it():
    doubler = Doubler()
    assert np.isnan(doubler.at(2.0, 1.0, UserCodeError("force", "broke")))
    assert np.isnan(doubler.at(2.5, np.nan, UserCodeError("force", "was given a NaN")))
    assert doubler.at(1.5, 3.0) == 6.0
    doubler.calls.raise_failure_since(2.1)
    with pytest.raises(UserCodeError, match="the force broke"):
        doubler.calls.raise_failure_since(2.0)


def test_ctrl_c_ends_all_calls():
    doubler = Doubler()
    assert np.isnan(doubler.at(1.0, 1.0, KeyboardInterrupt()))
    assert np.isnan(doubler.at(0.5, 1.0))
    with pytest.raises(KeyboardInterrupt):
        doubler.calls.raise_failure_since(9.0)
