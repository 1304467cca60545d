"""Calling a user's Python during a run, and checking what it returns.

`subject` names the user's code in messages, such as "controller".
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mjnav.errors import SetupError, UserCodeError
from mjnav.jit import Array
from mjnav.jit.arrays import as_numbers
from mjnav.support.tracebacks import users_traceback


def call_user(subject: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Return the function's result. Raise `UserCodeError` in place of its exception."""
    try:
        return function(*arguments)
    except SetupError:
        raise
    except (Exception, SystemExit) as error:
        raise UserCodeError(subject, f"raised {type(error).__name__}: {error}", users_traceback(error)) from None


def checked_vector(subject: str, answer: Any, size: int) -> Array:
    """Return a force as an array. Raise `UserCodeError` unless it is `size` finite numbers."""
    is_float_array = type(answer) is np.ndarray and answer.shape == (size,) and answer.dtype.kind == "f"
    if is_float_array and math.isfinite(sum(answer.tolist())):  # The usual case is checked quickly, on every call.
        return answer
    vector = as_numbers(answer)
    if vector is None:
        raise UserCodeError(subject, f"returned {answer!r:.80}, not a force of {size} numbers")
    if vector.shape != (size,):
        raise UserCodeError(subject, f"returned a force of shape {vector.shape}, not ({size},)")
    if not np.isfinite(vector).all():
        raise UserCodeError(subject, f"returned {vector}, which has a NaN or an infinity")
    return vector
