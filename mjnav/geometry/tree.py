"""A tree of bounding boxes, to find what is near a point without looking at everything.

Nodes are stored depth first, so a search needs no stack: it steps into a node or skips past it.
"""

import numpy as np
from scipy.spatial import cKDTree

from mjnav.geometry.vector import VECTOR, Vec, cross, vec
from mjnav.jit import Array, Row, Table, compiled, table

NODE = np.dtype([("low", *VECTOR), ("high", *VECTOR), ("item", np.int64), ("leaves", np.int64)], align=True)
NONE = -1


def box_tree(low: Array, high: Array) -> Table:
    """Return the tree over boxes with these corners (count, 3). A leaf's `item` is its box's index."""
    nodes = table(NODE, max(2 * len(low) - 1, 0))
    if len(low):
        order = cKDTree(low + high, leafsize=1).indices
        _fill(nodes, order, np.ascontiguousarray(low), np.ascontiguousarray(high))
    return nodes


def ball_tree(centers: Array, radii: Array) -> Table:
    """Return the tree over the bounding boxes of spheres."""
    return box_tree(centers - radii[:, None], centers + radii[:, None])


@compiled
def _fill(nodes: Table, order: Array, low: Array, high: Array) -> None:
    """Lay out a balanced tree whose leaves are in `order`, and then compute its boxes from the leaves up."""
    nodes[0].leaves = len(order)
    placed = 0
    for at in range(len(nodes)):
        leaves = nodes[at].leaves
        if leaves == 1:
            nodes[at].item = order[placed]
            placed += 1
        else:
            nodes[at + 1].leaves = leaves // 2
            nodes[_after(nodes, at + 1)].leaves = leaves - leaves // 2
    for at in range(len(nodes) - 1, -1, -1):
        node = nodes[at]
        for axis in range(3):
            if node.leaves == 1:
                node.low[axis], node.high[axis] = low[node.item, axis], high[node.item, axis]
            else:
                left, right = nodes[at + 1], nodes[_after(nodes, at + 1)]
                node.low[axis] = min(left.low[axis], right.low[axis])
                node.high[axis] = max(left.high[axis], right.high[axis])


@compiled
def _after(nodes: Table, at: int) -> int:
    """Return the first node after the subtree whose root is `at`."""
    return at + 2 * nodes[at].leaves - 1


@compiled
def _squared_gap(node: Row, point: Vec) -> float:
    """Return the squared distance from a point to a node's box."""
    x = max(node.low[0] - point.x, point.x - node.high[0], 0.0)
    y = max(node.low[1] - point.y, point.y - node.high[1], 0.0)
    z = max(node.low[2] - point.z, point.z - node.high[2], 0.0)
    return x * x + y * y + z * z


@compiled
def next_leaf(nodes: Table, previous: int, point: Vec, reach: float) -> int:
    """Return the next leaf after `previous` whose box is within `reach` of `point`.

    Pass NONE to start a search. NONE is returned at its end.
    """
    at = previous + 1
    while at < len(nodes):
        if not _squared_gap(nodes[at], point) <= reach * reach:
            at = _after(nodes, at)
        elif nodes[at].leaves == 1:
            return at
        else:
            at += 1
    return NONE


@compiled
def _is_crossed(node: Row, origin: Vec, direction: Vec, length: float) -> bool:
    """Return whether a planar segment crosses a node's box. The separating axes are x, y and the segment's normal."""
    half = 0.5 * (vec(node.high) - vec(node.low))
    half_segment = (length / 2) * direction
    offset = origin + half_segment - 0.5 * (vec(node.high) + vec(node.low))
    return (
        abs(offset.x) <= half.x + abs(half_segment.x)
        and abs(offset.y) <= half.y + abs(half_segment.y)
        and abs(cross(offset, direction).z) <= half.x * abs(direction.y) + half.y * abs(direction.x)
    )


@compiled
def next_crossed(nodes: Table, previous: int, origin: Vec, direction: Vec, length: float) -> int:
    """Like `next_leaf`, but for the boxes that a ray of this length crosses, seen from above."""
    at = previous + 1
    while at < len(nodes):
        if not _is_crossed(nodes[at], origin, direction, length):
            at = _after(nodes, at)
        elif nodes[at].leaves == 1:
            return at
        else:
            at += 1
    return NONE


@compiled
def likely_nearest(nodes: Table, point: Vec) -> int:
    """Return a leaf near `point`, found greedily. As a first guess, it shortens the search for the nearest one."""
    at = 0
    while nodes[at].leaves > 1:
        left, right = at + 1, _after(nodes, at + 1)
        at = left if _squared_gap(nodes[left], point) <= _squared_gap(nodes[right], point) else right
    return at
