"""A* on a grid of costs. Routes are planned several times a second, and building a graph for SciPy takes longer."""

import math

import numpy as np

from mjnav.jit import Array, Table, compiled

_HEAP_ENTRY = np.dtype([("priority", np.float64), ("node", np.int64)])
_UNVISITED = -1


def cheapest_path(cell_costs: Array, start: Array, goal: Array, goal_radius: float) -> Array | None:
    """Return the nodes (count, 2) from `start` to within `goal_radius` of `goal`, or None. Lengths are in cells.

    A cell's cost is per unit length, and at least 1. It is infinite where blocked, as the grid's edge must be.
    """
    shape = cell_costs.shape
    path_costs = np.full(cell_costs.size, np.inf)
    parents = np.full(cell_costs.size, _UNVISITED)
    heap = np.empty(8 * cell_costs.size, _HEAP_ENTRY)  # Only the pages that it grows into take up memory.
    first = int(np.ravel_multi_index(tuple(start), shape))
    last = _search(cell_costs.ravel().copy(), shape[1], first, goal, goal_radius, path_costs, parents, heap)
    if last == _UNVISITED:
        return None
    path = [last]
    while path[-1] != first:
        path.append(parents[path[-1]])
    return np.column_stack(np.unravel_index(path[::-1], shape))


@compiled
def _push(heap: Table, size: int, priority: float, node: int) -> int:
    """Add an entry to a binary heap, and return the new size."""
    slot = size
    while slot > 0 and heap[(slot - 1) // 2].priority > priority:
        heap[slot] = heap[(slot - 1) // 2]
        slot = (slot - 1) // 2
    heap[slot].priority, heap[slot].node = priority, node
    return size + 1


@compiled
def _pop(heap: Table, size: int) -> int:
    """Remove the first entry of a binary heap, and return the new size."""
    size -= 1
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += child + 1 < size and heap[child + 1].priority < heap[child].priority
        if heap[child].priority >= heap[size].priority:
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = heap[size]
    return size


@compiled
def _distance_to_goal(node: int, columns: int, goal: Array) -> float:
    return math.sqrt((node // columns - goal[0]) ** 2 + (node % columns - goal[1]) ** 2)


@compiled
def _search(
    cell_costs: Array,
    columns: int,
    start: int,
    goal: Array,
    goal_radius: float,
    path_costs: Array,
    parents: Array,
    heap: Table,
) -> int:
    """Return the path's last node. An expanded node is given an infinite cell cost, so that it is not entered again."""
    path_costs[start] = 0.0
    size = _push(heap, 0, 0.0, start)
    while size:
        node = heap[0].node
        size = _pop(heap, size)
        if cell_costs[node] == math.inf:
            continue
        if _distance_to_goal(node, columns, goal) <= goal_radius:
            return node
        cell_costs[node] = math.inf
        for row in range(-1, 2):
            for column in range(-1, 2):
                neighbour = node + row * columns + column
                step_length = math.sqrt(2) if row and column else 1.0
                cost = path_costs[node] + cell_costs[neighbour] * step_length
                if cell_costs[neighbour] < math.inf and cost < path_costs[neighbour]:
                    path_costs[neighbour] = cost
                    parents[neighbour] = node
                    size = _push(heap, size, cost + _distance_to_goal(neighbour, columns, goal), neighbour)
    return _UNVISITED
