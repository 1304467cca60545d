"""Which parts of a line are behind a surface, by the picture's depth buffer."""

import numpy as np

from mjnav.jit import Array
from mjnav.visuals.video.projection import CameraView

_SPACING = 2.0
"""A line is tested at points this many pixels apart."""
_TOLERANCE = 2.0
"""A point is hidden if it is behind a surface by more than the width of this many pixels."""


def visible_parts(points: Array, view: CameraView, depth: Array) -> tuple[Array, Array]:
    """Return the visible and the hidden parts of a polyline (count, 3), each as pixels with NaN in its gaps."""
    points = _resampled(points, view)
    pixels = view.pixels(points)
    columns, rows = np.clip(np.nan_to_num(pixels), 1, np.subtract(view.size, 2)).astype(int).T
    # A line on a floor that is seen at a low angle is as deep as the floor a row farther away.
    nearness = np.minimum(depth[rows, columns], depth[rows + 1, columns])
    is_hidden = view.depth(points) > _distance_of(nearness, view) + _TOLERANCE / view.magnification(points)
    is_hidden |= np.isnan(pixels[:, 0])
    return _only(pixels, ~is_hidden), _only(pixels, is_hidden)


def _only(pixels: Array, is_kept: Array) -> Array:
    """Return the kept pixels, with one NaN in each gap."""
    starts_gap = ~is_kept & np.append(False, is_kept[:-1])
    return np.where(is_kept[:, None], pixels, np.nan)[is_kept | starts_gap]


def _resampled(points: Array, view: CameraView) -> Array:
    """Return points along the parts of a polyline that are in the picture, with NaN between those parts."""
    starts, ends = _within_view(points[:-1], points[1:], view)
    lengths = np.linalg.norm(view.pixels(ends) - view.pixels(starts), axis=1)
    counts = np.ceil(np.nan_to_num(lengths) / _SPACING).clip(1).astype(int)
    # A segment that the next one does not continue also needs its own end, and then a gap.
    is_last = np.append(~(np.abs(ends[:-1] - starts[1:]) < 1e-9).all(axis=1), True)[: len(starts)]
    sizes = counts + 2 * is_last
    segment = np.repeat(np.arange(len(sizes)), sizes)
    fraction = (np.arange(sizes.sum()) - (sizes.cumsum() - sizes)[segment]) / counts[segment]
    fraction[fraction > 1] = np.nan
    # Even steps in the picture are longer in the world where the line is farther away.
    from_start = (1 - fraction) * view.magnification(starts)[segment]
    to_end = fraction * view.magnification(ends)[segment]
    return starts[segment] + (to_end / (from_start + to_end))[:, None] * (ends - starts)[segment]


def _within_view(starts: Array, ends: Array, view: CameraView) -> tuple[Array, Array]:
    """Return the segments (count, 3) cut to the view's frustum, without those that lie outside it."""
    before, after = _frustum_margins(starts, view), _frustum_margins(ends, view)
    with np.errstate(all="ignore"):
        crossing = before / (before - after)
    enter = np.where(before < 0, crossing, 0).max(axis=1)
    leave = np.where(after < 0, crossing, 1).min(axis=1)
    is_seen = (np.maximum(before, after) >= 0).all(axis=1) & (enter <= leave)
    starts, steps = starts[is_seen], (ends - starts)[is_seen]
    return starts + enter[is_seen, None] * steps, starts + leave[is_seen, None] * steps


def _frustum_margins(points: Array, view: CameraView) -> Array:
    """Return how far inside the near plane and the four sides of a slightly widened view each point is (count, 5)."""
    right, up, forward = view.axes @ (points - view.eye).T
    half_height = 1.02 * (view.half_height if view.orthographic else view.tan_half_fov * forward)
    half_width = half_height * view.size[0] / view.size[1]
    near = forward - 1.01 * view.depth_range[0]
    return np.column_stack([near, half_width - right, half_width + right, half_height - up, half_height + up])


def _distance_of(nearness: Array, view: CameraView) -> Array:
    """Return distances from the camera, from a depth buffer that holds 1 at the near plane and 0 at the far one."""
    near, far = view.depth_range
    if view.orthographic:
        return far - nearness * (far - near)
    return 1 / (1 / far + nearness * (1 / near - 1 / far))
