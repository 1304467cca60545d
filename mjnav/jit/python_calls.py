"""Calling Python from compiled code, in the middle of an integration step.

An exception cannot cross MuJoCo's or Numba's frames. So a call that fails records its exception, and gives NaN. Error
control then rejects the step and tries a shorter one, since a trial step can reach states that the true path never
does. If no step gets past the failure, `PythonCalls.raise_failure_since` reports it.
"""

import ctypes
import math
from collections.abc import Callable, Iterator

import numpy as np

from mjnav.errors import UserCodeError
from mjnav.jit.arrays import Array
from mjnav.jit.closures import Closure, keeping_alive

_TAKES_NOTHING = ctypes.CFUNCTYPE(None)
"""The C calling convention lets the callee ignore a closure's tables."""


class PythonCalls:
    """Makes the closures through which one run calls Python, counts the calls, and holds their latest failure."""

    def __init__(self) -> None:
        self.count = 0
        self.failure: UserCodeError | None = None
        self.failure_time = -math.inf
        self._interruption: BaseException | None = None

    def closure(self, function: Callable[[], None], clock: Array, inputs: Array, outputs: Array) -> Closure:
        """Return a closure that compiled code runs with `call(closure, ())`.

        Args:
            function: Reads `inputs` and writes `outputs`. It raises `UserCodeError` if the user's code fails.
            clock: (1,): the time of the call (s), which the caller sets.
            inputs: The caller fills them in. If any is not finite, the function is not called.
            outputs: They are NaN unless the function has succeeded.
        """
        calls = self._serve(function, clock, inputs, outputs)
        next(calls)
        pointer = _TAKES_NOTHING(calls.__next__)
        address = ctypes.cast(pointer, ctypes.c_void_p).value
        assert address
        return Closure(address, keeping_alive(pointer))

    def _serve(self, function: Callable[[], None], clock: Array, inputs: Array, outputs: Array) -> Iterator[None]:
        """Make one call each time that this generator is resumed.

        A generator resumes inside its `try`. A function would get a pending Ctrl-C before it, and ctypes would drop it.
        """
        try:
            while True:
                yield
                self.count += 1
                if self._interruption or not np.isfinite(inputs).all():
                    outputs[...] = math.nan
                    continue
                try:
                    function()
                except UserCodeError as error:
                    self.failure = error
                    self.failure_time = float(clock[0])
                    outputs[...] = math.nan
        except GeneratorExit:
            raise
        except BaseException as error:
            self._interruption = error
        while True:
            outputs[...] = math.nan
            yield

    def raise_any_interruption(self) -> None:
        """Raise whatever was not the user's code's own failure, such as Ctrl-C."""
        if self._interruption:
            raise self._interruption

    def raise_failure_since(self, time: float) -> None:
        """Raise any interruption, or else the latest failure if it was not before `time` (s)."""
        self.raise_any_interruption()
        if self.failure and self.failure_time >= time:
            raise self.failure
