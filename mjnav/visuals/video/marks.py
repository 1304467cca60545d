"""What is drawn over the solid bodies: trails, starts, goals and rings.

Marks are only ever outlines, so that no robot looks larger than it is. Widths and radii are in pixels.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from mjnav.bodies.model import heading_of
from mjnav.geometry.vector import in_space
from mjnav.jit import Array
from mjnav.planning.exploration import Exploration
from mjnav.visuals.movers import as_one_line
from mjnav.visuals.video.animation import Animation, Trajectory
from mjnav.visuals.video.projection import CameraView
from mjnav.world.footprints import placed

_ANGLES = np.linspace(0, 2 * np.pi, 33)
_FINE_ANGLES = np.linspace(0, 2 * np.pi, 97)
RING = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
CIRCLE = np.column_stack([np.cos(_FINE_ANGLES), np.sin(_FINE_ANGLES)])
"""A ring that is still round when it is large."""
DIAMOND = RING[::8]
SQUARE = RING[[4, 12, 20, 28, 4]]
TICK = np.array([[-0.55, 0], [-0.15, -0.42], [0.55, 0.42]])
CROSS = np.vstack([RING[[4, 20]], [np.nan] * 2, RING[[12, 28]]])
BURST = np.vstack([[ray, 1.5 * ray, [np.nan] * 2] for ray in RING[2::4]])

_MAX_NUMBERED_ROBOTS = 40
_MAX_ROBOTS_WITH_TRAILS = 60
_MAX_RINGED_OBSTACLES = 600
_TOUCHING = 0.05
"""At a collision, a shape within this fraction of the robot's radius is outlined as the one that was hit."""


class Stroke(NamedTuple):
    """A polyline through display points. A point of NaN breaks it."""

    points: Array
    color: str
    width: float
    alpha: float = 1.0
    dashed: bool = False
    occludable: bool = False
    """Whether the line is hidden, or dimmed, where it passes behind a body."""
    fill: float = 0.0
    """The opacity of the area that it encloses, unless it is occludable."""


class Label(NamedTuple):
    """Text centred on a display point."""

    point: Array
    text: str
    color: str


Mark = Stroke | Label


class Marks:
    """Iterates over the marks of one instant, from back to front. `unit` scales them, and is 1 in a 720p video."""

    def __init__(self, animation: Animation, time: float, view: CameraView, unit: float) -> None:
        self.animation = animation
        self.theme = animation.theme
        self.goals = animation.goals_at(time)
        self.time = time
        self.view = view
        self.unit = unit
        self.leader = animation.primary.leader(time)
        self._is_flat = view.orthographic or not (animation.has_a_floor or animation.theme.is_studio)
        """Whether a planar world is shown so flat that nothing stands in front of a mark on its floor."""

    def __iter__(self) -> Iterator[Mark]:
        animation = self.animation
        if animation.planar and self.view.orthographic:
            yield from self._thin_obstacles()
            yield from self._thin_walls()
        if len(animation.waypoints):
            yield from self._route()
        if animation.primary.rollout.exploration:
            yield from self._lidar(animation.primary.rollout.exploration)
        trails = animation.movers_at(self.time).trails
        if len(trails):
            yield Stroke(as_one_line(trails), self.theme.mover, 2 * self.unit, 0.5, occludable=True)
        if animation.believed:
            yield from self._belief(animation.believed)
        for trajectory in animation.trajectories:
            yield from self._trails(trajectory)
        if not animation.is_fleet:
            yield from self._events()
            yield from self._start_and_goal()
        elif animation.is_lineup:  # each controller has a leader and arrivals of its own
            yield from (self._glyph(DIAMOND, goal, 7 * self.unit, self.theme.good, 1.6) for goal in self.goals)
        else:
            leader_last = sorted(range(animation.robot_count), key=lambda robot: robot == self.leader)
            for robot in leader_last:
                yield from self._fleet_member(robot)
        for trajectory in animation.trajectories:
            yield from self._rings(trajectory)
            yield from self._collisions(trajectory)

    def _collisions(self, trajectory: Trajectory) -> Iterator[Stroke]:
        """Return rays around the robot of each collision so far, and in a building the outline of what it hit."""
        animation = self.animation
        for time, robot in trajectory.collisions:
            if time > self.time:
                continue
            place = trajectory.at(time)[robot]
            body = float(animation.radii[robot] * self.view.magnification(place))
            radius = max(self._ring_radius(place, robot), body) + 7 * self.unit
            yield self._glyph(BURST, place, radius, self.theme.bad, 3)
            if animation.planar and animation.building:  # The visual mesh may lack the part that was hit.
                body_outline = shapely.Polygon(self._body_outline(trajectory, robot, time)[:, :2])
                reach = _TOUCHING * animation.radii[robot]
                for _, outline in animation.convex_outlines:
                    if body_outline.distance(shapely.LineString(outline[:, :2])) < reach:
                        cage = _prism_edges(outline, 1.5 * animation.robot_top)
                        yield Stroke(cage, self.theme.bad, 3 * self.unit, occludable=True)

    def _thin_obstacles(self) -> Iterator[Stroke]:
        """Return a faint ring around each obstacle that is too small to see, unless there are too many."""
        animation = self.animation
        radius = 5.5 * self.unit / self.view.magnification(self.view.lookat)
        centers = animation.obstacle_centers[animation.obstacle_radii < 0.6 * radius]
        if 0 < len(centers) <= _MAX_RINGED_OBSTACLES:
            rings = centers[:, None] + np.vstack([RING[::2], [np.nan] * 2]) @ self.view.axes[:2] * radius
            yield Stroke(rings.reshape(-1, 3), self.theme.obstacle, self.unit, 0.4)

    def _thin_walls(self) -> Iterator[Stroke]:
        """Return a line along each shape of a world file that is thinner than a pixel, such as a mesh's sheet.

        In the studio every shape gets one, since a wall whose top is cut off has no area from above.
        """
        pixel = 1 / self.view.magnification(self.view.lookat)
        thin = [
            outline
            for thickness, outline in self.animation.convex_outlines
            if thickness < pixel or self.animation.building
        ]
        if thin:
            line_break = np.full((1, 3), np.nan)
            points = np.vstack([part for outline in thin for part in (outline, line_break)])
            yield Stroke(points, self.theme.obstacle, 1.6 * self.unit)

    def _route(self) -> Iterator[Stroke]:
        """Return the route, with a ring at each waypoint unless the rings would merge."""
        animation = self.animation
        view = self.view
        can_be_hidden = not (animation.planar and self._is_flat)
        route = np.vstack([animation.starts, animation.waypoints, animation.goals])
        yield Stroke(route, self.theme.route, (1.3 if self._is_flat else 2) * self.unit, 0.7, occludable=can_be_hidden)
        apart = np.median(np.linalg.norm(np.diff(route, axis=0), axis=1)) * view.magnification(view.lookat)
        if apart > 9 * self.unit:
            is_in_frame = (np.abs(view.pixels(animation.waypoints) / view.size - 0.5) < 0.5).all(axis=1)
            seen = animation.waypoints[is_in_frame]
            ring = np.vstack([RING[::4], [np.nan] * 2]) @ view.axes[:2] * 2.6 * self.unit
            rings = seen[:, None] + ring / view.magnification(seen)[:, None, None]
            if len(rings):
                yield Stroke(rings.reshape(-1, 3), self.theme.route, 1.4 * self.unit, occludable=can_be_hidden)

    def _lidar(self, exploration: Exploration) -> Iterator[Stroke]:
        """Return the lidar's beams, the points mapped so far, and the current route."""
        animation = self.animation
        yield Stroke(
            as_one_line(animation.beams_at(self.time)),
            self.theme.beam,
            0.8 * self.unit,
            0.3,
            occludable=not self._is_flat,
        )
        known = animation.to_display(exploration.map_at(self.time))
        known[:, 2] += 0 if animation.building else animation.obstacle_lift + animation.prism_half_height
        if len(known):  # A dot is a line so short that only its round ends show.
            dots = as_one_line(np.stack([known, known + 1e-5], axis=1))
            yield Stroke(dots, self.theme.known, 2.6 * self.unit, occludable=animation.building is not None)
        for route in exploration.routes_until(self.time)[-1:]:
            if len(route):
                yield Stroke(animation.to_display(route), self.theme.route, 2 * self.unit, occludable=not self._is_flat)

    def _trails(self, trajectory: Trajectory) -> Iterator[Stroke]:
        """Return the path so far of each robot. In a large fleet, only the leader's."""
        animation = self.animation
        unit = self.unit
        occludable = not (animation.planar and self._is_flat)
        leader = trajectory.leader(self.time)
        for robot in range(animation.robot_count):
            if animation.robot_count > _MAX_ROBOTS_WITH_TRAILS and robot != leader:
                continue
            trail = trajectory.trail(robot, 0, self.time)
            color = trajectory.color(robot)
            if trajectory.ghost:
                yield Stroke(
                    trail, color, 1.3 * unit, 0.4 if animation.is_fleet else 1, dashed=True, occludable=occludable
                )
            elif animation.is_fleet and robot != leader:
                yield Stroke(trail, color, 1.2 * unit, 0.38, occludable=occludable)
            else:
                yield Stroke(trail, color, trajectory.trail_width * unit, occludable=occludable)

    def _belief(self, believed: Trajectory) -> Iterator[Stroke]:
        """Return the path that the followed robot believes it has taken, with a ring where it believes it is."""
        robot = self.animation.followed_robot(self.time)
        yield Stroke(believed.trail(robot, 0, self.time), self.theme.belief, 1.6 * self.unit, occludable=True)
        place = believed.at(self.time)[robot]
        yield self._glyph(RING, place, self._ring_radius(place, robot), self.theme.belief, 1.6)._replace(dashed=True)

    def _events(self) -> Iterator[Mark]:
        """Return a cross on the trail for each event so far, where the robot was at the time."""
        for event in self.animation.events:
            if event.time <= self.time:
                place = self.animation.primary.at(event.time)[0]
                yield self._glyph(CROSS, place, 7 * self.unit, self.theme.text, 2)

    def _start_and_goal(self) -> Iterator[Mark]:
        """Return the labelled start and goal of a single robot."""
        start = self.animation.starts[0]
        goal = self.goals[0]
        yield self._glyph(SQUARE, start, 7 * self.unit, self.theme.text, 1.6)
        yield self._label(start, -self._ring_radius(start, 0) - 14 * self.unit, "start", self.theme.text)
        radius = 1.42 * self._ring_radius(goal, 0) + 3 * self.unit
        yield self._glyph(DIAMOND, goal, radius, self.theme.good, 2)
        error = np.linalg.norm(self.animation.primary.at(self.time)[0] - goal) * self.animation.scale
        is_there = error <= self.animation.scenario.goal_tolerance  # it may have overshot after arriving
        arrived = self.leader and is_there and not self.animation.is_lineup
        yield self._label(goal, radius + 12 * self.unit, "arrived" if arrived else "goal", self.theme.good)

    def _fleet_member(self, robot: int) -> Iterator[Mark]:
        """Return one robot's number, goal and status: leading, waiting or arrived."""
        animation = self.animation
        unit = self.unit
        place = animation.primary.at(self.time)[robot]
        goal = self.goals[robot]
        color = animation.primary.color(robot)
        radius = self._ring_radius(place, robot)
        leads = robot == self.leader
        if robot < self.leader:
            yield self._glyph(TICK + np.array([1.9, 0]), place, radius, self.theme.good, 2.2)
        else:
            size, width = (13, 2.4) if leads else (7, 1.6)
            yield self._glyph(DIAMOND, goal, size * unit, color, width)
        if leads:
            yield Stroke(np.array([place, goal]), color, 1.2 * unit, 0.8, dashed=True)
            yield self._glyph(RING, place, radius + 4 * unit, self.theme.text, 2.2)
            yield self._label(place, radius + 16 * unit, f"{robot} leads", self.theme.text)
        elif animation.robot_count <= _MAX_NUMBERED_ROBOTS:
            yield self._label(place, radius + 9 * unit, str(robot), self.theme.text)
            if robot > self.leader:
                yield self._label(goal, -17 * unit, str(robot), self.theme.muted)

    def _rings(self, trajectory: Trajectory) -> Iterator[Stroke]:
        """Return an outline around each robot of a run."""
        for robot, place in enumerate(trajectory.at(self.time)):
            radius = self._ring_radius(place, robot)
            if self.animation.has_a_floor:
                yield self._footprint(trajectory, robot)
            elif self.animation.planar and not self._is_flat:
                ring = place + in_space(RING) * radius / self.view.magnification(place)
                yield Stroke(ring, trajectory.color(robot), 1.8 * self.unit, dashed=trajectory.ghost, occludable=True)
            elif self.animation.primary.vehicle:  # the bounding sphere, which clearance is measured from
                outline = self._glyph(CIRCLE, place, radius - 6 * self.unit, trajectory.color(robot), 1.4)
                yield outline._replace(dashed=trajectory.ghost, alpha=0.8)
            elif trajectory.ghost:
                yield self._glyph(RING, place, radius + 4 * self.unit, self.theme.ghost, 1.6)._replace(dashed=True)
            else:
                radius += (
                    2.5 * self.unit * min(trajectory.rank or 0, 5) * self.animation.is_lineup
                )  # so that all show where they coincide
                yield self._glyph(RING, place, radius, trajectory.color(robot), 1.2 if self.animation.is_fleet else 1.8)

    def _footprint(self, trajectory: Trajectory, robot: int) -> Stroke:
        """Return a wheeled robot's footprint on the floor, or the disc of the point mass that it is compared with."""
        points = self._body_outline(trajectory, robot, self.time)
        occludable = not self.view.orthographic
        return Stroke(points, trajectory.color(robot), 1.6 * self.unit, dashed=trajectory.ghost, occludable=occludable)

    def _body_outline(self, trajectory: Trajectory, robot: int, time: float) -> Array:
        """Return the closed outline (count, 3) of a robot's footprint or disc at a time."""
        outline = CIRCLE * self.animation.radii[robot]
        footprint = trajectory.vehicles[robot].footprint if trajectory.vehicles else None
        if footprint:
            corners = footprint.corners / self.animation.scale
            outline = placed(corners, (0, 0), float(heading_of(trajectory.attitude(time)[robot])))
        return trajectory.at(time)[robot] + in_space(np.vstack([outline, outline[:1]]))

    def _ring_radius(self, place: Array, robot: int) -> float:
        """Return the radius, in pixels, of a ring just outside a robot at `place`."""
        body = float(self.animation.radii[robot] * self.view.magnification(place))
        if (
            self.animation.has_a_floor and not self.view.orthographic
        ):  # up close, marks of full size would fill the picture
            body = min(body, 12 * self.unit)
        return body + (3 if self.animation.is_fleet else 6) * self.unit

    def _glyph(self, outline: Array, place: Array, radius: float, color: str, width: float) -> Stroke:
        """Return a symbol that faces the camera, with a radius in pixels."""
        points = place + outline @ self.view.axes[:2] * radius / self.view.magnification(place)
        return Stroke(points, color, width * self.unit)

    def _label(self, place: Array, rise: float, text: str, color: str) -> Label:
        """Text `rise` pixels above a point."""
        return Label(place + self.view.up * rise / self.view.magnification(place), text, color)


def _prism_edges(outline: Array, height: float) -> Array:
    """Return the edges of an upright prism on a closed outline (count, 3), as one broken polyline."""
    top = outline + np.array([0, 0, height])
    line_break = np.full((1, 3), np.nan)
    return np.vstack([outline, line_break, top, line_break, as_one_line(np.stack([outline, top], axis=1))])
