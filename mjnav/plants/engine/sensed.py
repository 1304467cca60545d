"""What each robot has sensed, as bits in the law plugin's state, so that it is copied and restored with an mjData.

mujoco.rollout records the whole state at every step, so there is one bit for each robot and obstacle, and none for
a map, which is known in advance.
"""

import math
from typing import NamedTuple

import numpy as np

from mjnav.errors import InputError
from mjnav.jit import Array, by_reference, compiled
from mjnav.setup.prepare import Setup

_BITS = 52
"""MuJoCo's state is made of doubles, which hold whole numbers of this many bits exactly."""


@by_reference
class SensedBits(NamedTuple):
    words: Array
    """Part of the plugin's state."""
    unpacked: Array
    """The words that `sensed_at` agrees with."""
    sensed_at: Array
    """The law's own table."""
    obstacles: int


def words_for(robots: int, obstacles: int) -> int:
    return math.ceil(robots * obstacles / _BITS)


def sensed_bits(setup: Setup, room: Array | None) -> SensedBits:
    """Put what is known at the start into `room`. With None, whoever steps the model looks after what is sensed."""
    sensed_at = setup.detector.sensed_at
    obstacles = len(setup.scenario.fixed_obstacles)
    if room is None:
        return SensedBits(np.empty(0), np.empty(0), sensed_at, 0)
    count = words_for(len(sensed_at), obstacles)
    if count > len(room):
        raise InputError("this model's state has no room for what obstacle_range senses: load it again from its XML")
    bits = SensedBits(room[:count], np.zeros(count), sensed_at, obstacles)
    pack(bits)
    return bits


@compiled
def pack(bits: SensedBits) -> None:
    """Write the law's table into the state."""
    bits.unpacked[:] = 0
    for robot in range(len(bits.sensed_at)):
        for obstacle in range(bits.obstacles):
            if bits.sensed_at[robot, obstacle] < np.inf:
                word, bit = divmod(robot * bits.obstacles + obstacle, _BITS)
                bits.unpacked[word] += 1 << bit
    for word in range(len(bits.words)):
        bits.words[word] = bits.unpacked[word]


@compiled
def unpack(bits: SensedBits) -> None:
    """Make the law's table follow the state, which a user may have replaced since the last call."""
    pairs = len(bits.sensed_at) * bits.obstacles
    for word in range(len(bits.words)):
        value = bits.words[word]
        if value == bits.unpacked[word]:
            continue
        bits.unpacked[word] = value
        flags = int(value) if 0 <= value < 1 << _BITS else 0
        for bit in range(min(_BITS, pairs - word * _BITS)):
            robot, obstacle = divmod(word * _BITS + bit, bits.obstacles)
            bits.sensed_at[robot, obstacle] = 0.0 if flags >> bit & 1 else np.inf
