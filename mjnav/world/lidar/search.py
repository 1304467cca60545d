"""A* over a grid of tolls. A route is planned several times a second, and SciPy takes longer to be told the graph."""

import math

import numpy as np

from mjnav.jit import Array, Table, compiled

_ENTRY = np.dtype([("priority", np.float64), ("node", np.int64)])
_UNVISITED = -1


def cheapest_path(tolls: Array, first: Array, goal: Array, near: float) -> Array | None:
    """Nodes (count, 2) from `first` to one within `near` of `goal`, or None. All are in steps of the grid.

    A toll is the cost of a step's length, and at least 1. It is infinite where blocked, as the grid's rim must be.
    """
    costs = np.full(tolls.size, np.inf)
    parents = np.full(tolls.size, _UNVISITED)
    heap = np.empty(8 * tolls.size, _ENTRY)  # Only the pages that it grows into are ever touched.
    start = int(np.ravel_multi_index(tuple(first), tolls.shape))
    path = [_search(tolls.ravel().copy(), tolls.shape[1], start, goal, near, costs, parents, heap)]
    if path[0] == _UNVISITED:
        return None
    while path[-1] != start:
        path.append(parents[path[-1]])
    return np.column_stack(np.unravel_index(path[::-1], tolls.shape))


@compiled
def _push(heap: Table, size: int, priority: float, node: int) -> int:
    at = size
    while at > 0 and heap[(at - 1) // 2].priority > priority:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at].priority, heap[at].node = priority, node
    return size + 1


@compiled
def _drop_first(heap: Table, size: int) -> int:
    size -= 1
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap[child + 1].priority < heap[child].priority
        if heap[child].priority >= heap[size].priority:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = heap[size]
    return size


@compiled
def _to_goal(node: int, columns: int, goal: Array) -> float:
    return math.sqrt((node // columns - goal[0]) ** 2 + (node % columns - goal[1]) ** 2)


@compiled
def _search(
    tolls: Array, columns: int, start: int, goal: Array, near: float, costs: Array, parents: Array, heap: Table
) -> int:
    """Returns the last node. One that is settled gets an infinite toll, so that it is not entered again."""
    costs[start] = 0.0
    size = _push(heap, 0, 0.0, start)
    while size:
        node = heap[0].node
        size = _drop_first(heap, size)
        if tolls[node] == math.inf:
            continue
        if _to_goal(node, columns, goal) <= near:
            return node
        tolls[node] = math.inf
        for row in range(-1, 2):
            for column in range(-1, 2):
                other = node + row * columns + column
                cost = costs[node] + tolls[other] * (math.sqrt(2) if row and column else 1.0)
                if tolls[other] < math.inf and cost < costs[other]:
                    costs[other] = cost
                    parents[other] = node
                    size = _push(heap, size, cost + _to_goal(other, columns, goal), other)
    return _UNVISITED
