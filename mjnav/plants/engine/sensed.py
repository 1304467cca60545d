"""Which obstacles each robot has detected, as bits in the plugin's state, so that copying an mjData copies them.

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
    """The detection flags in both forms: packed for MuJoCo, and as the law's table."""

    words: Array
    """The packed flags: a view of the plugin's state."""
    unpacked: Array
    """The value of `words` when it last agreed with `sensed_at`."""
    sensed_at: Array
    """(robots, obstacles): the law's table of detection times (s), with infinity for not yet detected."""
    obstacles: int


def words_for(robots: int, obstacles: int) -> int:
    """Return how many numbers of the plugin's state hold one flag for each robot and obstacle."""
    return math.ceil(robots * obstacles / _BITS)


def sensed_bits(setup: Setup, storage: Array | None) -> SensedBits:
    """Pack the initial detections into `storage`. With None nothing is stored, and the caller tracks detections."""
    sensed_at = setup.detector.sensed_at
    obstacles = len(setup.scenario.fixed_obstacles)
    if storage is None:
        return SensedBits(np.empty(0), np.empty(0), sensed_at, 0)
    count = words_for(len(sensed_at), obstacles)
    if count > len(storage):
        raise InputError("this model's state has no room for what obstacle_range senses: load it again from its XML")
    bits = SensedBits(storage[:count], np.zeros(count), sensed_at, obstacles)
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
    """Update the law's table from the state, which a user may have replaced since the last call."""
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
