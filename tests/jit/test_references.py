"""The cached type of a tuple that is passed by reference is always the one that Numba would find."""

from typing import Any, NamedTuple

import numba
import numpy as np

from mjnav.jit import by_reference


@by_reference
class Holder(NamedTuple):
    field: Any


class Pair(NamedTuple):
    first: Any
    second: Any


def test_each_kind_of_field_keeps_its_own_type():
    square = np.zeros((3, 3))
    fields = [("flag", np.int64), ("value", np.float64)]
    values = [
        *(1, -1, 2**40, 2**62 - 1, 2**63, 1.0, True, np.float32(1), np.int32(1), np.float64(1)),
        *(square, square.T, square[::2, ::2], square[0], square.astype(int), np.broadcast_to(square, (3, 3))),
        *(np.zeros(1, fields), np.zeros(1, np.dtype(fields, align=True)), np.zeros(1, fields[::-1])),
        *((1, 2), (1, 2.0), (1, 2, 3), Pair(1, 2), Pair(1, square), Pair(1, square.T)),
    ]
    for value in values * 2:
        assert numba.typeof(Holder(value)).target[0] == numba.typeof(value), value
        assert numba.typeof(Holder(Holder(value))).target[0][0] == numba.typeof(value), value
