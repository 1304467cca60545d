"""Naming the obstacles that block a route."""

import numpy as np
import scipy

from mjnav.geometry.vector import as_vec, in_space
from mjnav.jit import Array
from mjnav.planning.routes import Lattice, NoRouteError, distances_to_surfaces
from mjnav.support.text import listed
from mjnav.world.clearance import OBSTACLE, nearest_surface
from mjnav.world.source import Source

_MOST_PROBES = 5_000
"""The number of points on a region's border whose nearest obstacle is looked up."""


def blockage_sentence(refusal: NoRouteError, radius: float, sources: tuple[Source, ...]) -> str:
    """Return a sentence on what blocks a ball of `radius`, starting with a full stop. It may be empty."""
    lattice = refusal.lattice
    connection = lattice.connection(refusal.widest) if refusal.widest > 0 else None
    if connection:
        path = lattice.cheapest_path(refusal.widest, *connection)
        narrowest = in_space(path)[distances_to_surfaces(lattice.trip.world, path).argmin()]
        around = lattice.pitch * np.vstack([np.eye(3), -np.eye(3)])[[0, 1, 3, 4, 2, 5][: 2 * len(lattice.shape)]]
        names = _nearest_names(lattice, narrowest + 2 * around, sources)
        place = ", ".join(f"{round(coordinate, 2) + 0.0:g}" for coordinate in narrowest[: len(lattice.shape)])
        sentence = f"The widest way is narrowest at ({place}), beside {listed(names)}"
    else:
        names = _separating_names(lattice, radius, sources)
        sentence = f"The way is blocked by {listed(names)}"
    if not names:
        return ""
    hints = [f" ({source.height_hint})" for source in sources if source.height_hint]
    return f". {sentence}{''.join(hints)}"


def _separating_names(lattice: Lattice, radius: float, sources: tuple[Source, ...]) -> list[str]:
    """Return what borders both the start's region and the goal's, or else what encloses the smaller of the two."""
    labels = lattice.regions(radius)
    regions = []
    for end in (lattice.trip.start, lattice.trip.goal):
        own_labels = [label for label in labels.flat[lattice.nodes_in_sight(end)] if label]
        if not own_labels:
            return _nearest_names(lattice, in_space([end]), sources)
        regions.append(labels == own_labels[0])
    smaller, larger = (_bordering_names(lattice, region, sources) for region in sorted(regions, key=np.sum))
    return [name for name in smaller if name in larger] or smaller


def _bordering_names(lattice: Lattice, region: Array, sources: tuple[Source, ...]) -> list[str]:
    """Return the obstacles around a region, those that are nearest to the straight trip first."""
    border = np.flatnonzero(scipy.ndimage.binary_dilation(region) & ~region)
    points = lattice.points(border[:: 1 + len(border) // _MOST_PROBES])
    detours = sum(np.linalg.norm(points - in_space([end]), axis=1) for end in (lattice.trip.start, lattice.trip.goal))
    return _nearest_names(lattice, points[np.argsort(detours)], sources)


def _nearest_names(lattice: Lattice, points: Array, sources: tuple[Source, ...]) -> list[str]:
    """Return the distinct names of the obstacles that are nearest to each of the points (count, 3)."""
    world = lattice.trip.world
    surfaces = dict.fromkeys(nearest_surface(world, as_vec(point))[1] for point in points)
    solids = [world.solids[surface.number] for surface in surfaces if surface.kind == OBSTACLE]
    return list(dict.fromkeys(sources[solid["source"]].name_of(solid["number"]) for solid in solids))
