"""A shape made of triangles, which may be concave and need not be closed."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mjnav.jit import Array


@dataclass(frozen=True, eq=False)
class ConcaveMesh:
    """The triangles of one collision shape, in the world frame. Two meshes are equal if their contents are."""

    name: str
    triangles: Array = field(repr=False)
    """(count, 3 corners, 3), in metres. They may be wound either way, and may have no area."""

    @cached_property
    def bounds(self) -> Array:
        """The low and the high corner of the box around the mesh."""
        return np.array([self.triangles.min(axis=(0, 1)), self.triangles.max(axis=(0, 1))])

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.blake2b(self.triangles.tobytes(), digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ConcaveMesh) and (self.name, self._digest) == (other.name, other._digest)

    def __hash__(self) -> int:
        return hash((self.name, self._digest))
