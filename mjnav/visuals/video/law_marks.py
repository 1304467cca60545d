"""The marks that show the controller at work: the acting shells, the force and the guard."""

import numpy as np
import shapely

from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.visuals.video.animation import Animation
from mjnav.visuals.video.legend import LegendEntry
from mjnav.visuals.video.marks import CIRCLE, RING, Label, Mark, Stroke
from mjnav.visuals.video.projection import CameraView
from mjnav.visuals.video.readings import force_reading
from mjnav.visuals.video.shells import Shell, ShellFinder

_ARROW = np.array([[-1, 0], [1, 0], [0.3, 0.6], [1, 0], [0.3, -0.6]])
# These are in the pixels of a 720p video.
_ARROW_LENGTH = 60.0
"""The length of the arrow of a large force: one that 5% of the trip exceeds."""
_MAX_ARROW_LENGTH = 110.0
_ARROW_HEAD = 9.0


class LawMarks:
    """Makes the marks of the followed robot. A lineup in one picture has none, since they would overlap."""

    def __init__(self, animation: Animation, *, has_labels: bool) -> None:
        self._animation = animation
        self._has_labels = has_labels and not animation.is_fleet
        self._run = run = animation.primary
        scenario = animation.scenario
        is_single = not animation.is_lineup
        has_shells = scenario.controller_kind.is_the_law and scenario.is_world_known
        has_shells &= bool(np.isfinite(run.mass_estimate[0]))  # A recorded log has no controller.
        self._shells = ShellFinder(scenario) if is_single and has_shells else None
        self._large_force = _large_force(animation) if is_single else 0.0
        self._has_guard = is_single and "guard_active" in run.rollout.channels

    def legend(self) -> list[LegendEntry]:
        """Return an entry for each kind of mark."""
        theme = self._animation.theme
        entries = []
        if self._shells:
            entries.append(LegendEntry("acting barrier's shell", RING, theme.shell))
        if self._large_force:
            name = "force, less the weight" if any(self._animation.scenario.gravity) else "force"
            entries.append(LegendEntry(name, _ARROW, theme.force))
        if self._has_guard:
            entries.append(LegendEntry("the guard intervenes", RING, theme.guard))
        return entries

    def at(self, time: float, view: CameraView, unit: float) -> tuple[list[Mark], list[Mark]]:
        """Return the marks that lie under the trails, and those that lie over them."""
        return self._shell_marks(time, view, unit), [*self._arrow(time, view, unit), *self._guard(time, view, unit)]

    def _shell_marks(self, time: float, view: CameraView, unit: float) -> list[Mark]:
        animation = self._animation
        if not self._shells:
            return []
        run = animation.believed or self._run
        shells = self._shells.acting(time, animation.to_world(run.at(time)), animation.followed_robot(time))
        is_on_a_floor = animation.planar and not view.orthographic
        outlines = self._outlines([shell for shell in shells if not shell.is_boundary], view)
        boundaries = self._outlines([shell for shell in shells if shell.is_boundary], view)
        style = Stroke(CIRCLE, animation.theme.shell, 2 * unit, 0.9, occludable=is_on_a_floor)
        fill = 0.14 if animation.planar else 0.1
        filled = [style._replace(points=outline, fill=fill) for outline in outlines]
        return [*filled, *(style._replace(points=outline) for outline in boundaries)]

    def _outlines(self, shells: list[Shell], view: CameraView) -> list[Array]:
        """Return the shells' outlines in display coordinates. In 2D, those of a wall's many pieces are merged."""
        animation = self._animation
        assert self._shells
        if not animation.planar:
            return [self._silhouette(shell, view) for shell in shells]
        outlines = [animation.to_display(self._shells.outline(shell, in_space(CIRCLE))) for shell in shells]
        if len(outlines) < 2 or not (animation.walls or animation.scenario.convexes):
            return outlines
        regions = shapely.get_parts(shapely.union_all(shapely.polygons(np.array(outlines)[..., :2])))
        return [in_space(shapely.get_coordinates(region.exterior)) for region in regions]

    def _silhouette(self, shell: Shell, view: CameraView) -> Array:
        """Return the outline of a 3D shell, as the camera sees it."""
        animation = self._animation
        assert self._shells
        center = animation.to_display([shell.center])[0]
        sight = view.forward if view.orthographic else center - view.eye
        distance = np.linalg.norm(sight)
        # In perspective, the lines of sight touch a sphere in front of its centre.
        sine = 0.0 if view.orthographic else shell.radius / animation.scale / distance
        if sine >= 1:
            return np.empty((0, 3))
        sight = sight / distance
        across = np.linalg.svd(sight[None])[2][1:]
        directions = np.sqrt(1 - sine**2) * CIRCLE @ across - sine * sight
        return animation.to_display(self._shells.outline(shell, directions))

    def _arrow(self, time: float, view: CameraView, unit: float) -> list[Mark]:
        """Return the force's arrow, which starts at the robot's outline, or on top of a wheeled robot."""
        animation = self._animation
        force = self._run.net_force[self._run.sample(time)]
        size = float(np.linalg.norm(force))
        length = min(_ARROW_LENGTH * size / self._large_force, _MAX_ARROW_LENGTH) if self._large_force else 0.0
        if not _ARROW_HEAD < length <= _MAX_ARROW_LENGTH or time > self._run.time[-1]:
            return []
        robot = animation.followed_robot(time)
        place = self._run.at(time)[robot]
        pixel = unit / float(view.magnification(place))
        along = force / size
        aside = np.cross(along, (0, 0, 1) if animation.planar else view.forward)
        aside /= max(np.linalg.norm(aside), 1e-9)
        tail = place + animation.radii[robot] * along
        if animation.has_a_floor and not view.orthographic:  # On the floor, the robot would hide it.
            tail = place + np.array([0, 0, animation.robot_top])
            length *= 2
        tip = tail + length * pixel * along
        head = min(_ARROW_HEAD, length) * pixel
        points = np.array([tail, tip, tip - head * (along + 0.6 * aside), tip, tip - head * (along - 0.6 * aside)])
        marks: list[Mark] = [Stroke(points, animation.theme.force, 2.6 * unit)]
        on_screen = view.axes[:2] @ along
        if self._has_labels and length * np.linalg.norm(on_screen) > _ARROW_LENGTH / 3:
            beyond = on_screen / np.linalg.norm(on_screen) * [38, 16] @ view.axes[:2]
            marks.append(Label(tip + pixel * beyond, force_reading(self._run, time), animation.theme.force))
        return marks

    def _guard(self, time: float, view: CameraView, unit: float) -> list[Mark]:
        """Return the parts of the trail on which the guard changed the command, and a ring while it does."""
        if not self._has_guard:
            return []
        run = self._run
        color = self._animation.theme.guard
        is_active = run.rollout.channels["guard_active"][: run.sample(time) + 1, 0].astype(bool)
        # A sample covers the time since the one before it.
        is_marked = is_active | np.append(is_active[1:], False)
        trail = np.where(is_marked[:, None], run.position[: len(is_marked), 0], np.nan)
        marks: list[Mark] = [Stroke(trail, color, 4.5 * unit, occludable=True)]
        if is_active[-1]:
            place = run.at(time)[0]
            pixel = unit / float(view.magnification(place))
            radius = self._animation.radii[0] + 12 * pixel
            plane = np.eye(3)[:2] if self._animation.planar else view.axes[:2]
            is_on_a_floor = self._animation.has_a_floor and not view.orthographic
            marks.append(Stroke(place + radius * CIRCLE @ plane, color, 3.5 * unit, occludable=is_on_a_floor))
            marks.append(Label(place - view.up * (radius + 14 * pixel), "guard", color))
        return marks


def _large_force(animation: Animation) -> float:
    """Return the force (N) that is exceeded along 5% of the distance travelled. It is 0 if no force was logged."""
    largest = 0.0
    for run in animation.all_trajectories:
        sizes = np.linalg.norm(run.net_force[1:], axis=1)
        steps = np.linalg.norm(np.diff(run.position, axis=0), axis=2).max(axis=1)
        order = np.argsort(sizes)[: np.isfinite(sizes).sum()]
        if len(order):
            travelled = steps[order].cumsum()
            largest = max(largest, float(sizes[order][np.searchsorted(travelled, 0.95 * travelled[-1])]))
    return largest if np.isfinite(animation.primary.net_force[0]).all() else 0.0
