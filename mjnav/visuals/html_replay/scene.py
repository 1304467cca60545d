"""An animation as a viser scene: the display model's geoms, and the paths and labels over them."""

import math
from typing import TYPE_CHECKING, Any

import mujoco
import numpy as np
import trimesh
from matplotlib.colors import to_rgba_array
from PIL import Image, ImageColor

from mjnav.jit import Array
from mjnav.rollout.result import Verdict
from mjnav.support.numbers import number
from mjnav.visuals.html_replay.meshes import GeomBatch, JoinedMesh, batches_of, joined_meshes
from mjnav.visuals.movers import as_one_line
from mjnav.visuals.video.animation import Animation, Trajectory
from mjnav.visuals.video.backdrop import backdrop, grid_spacing
from mjnav.visuals.video.camera import CameraView, followed_position
from mjnav.visuals.video.display import DisplayModel
from mjnav.visuals.video.marks import BURST, RING
from mjnav.visuals.video.readings import metres
from mjnav.visuals.video.studio import sun_direction

if TYPE_CHECKING:
    from viser import SceneApi

_ROOT = "/world"
_NO_POINTS = np.empty((0, 3))
_FLOOR_WIDTH = 16.0
"""The side of the floor that is drawn, in display units."""
_LINE_LIFT = 1e-3
"""Lines on a floor are raised by this much, in display units, since they would flicker."""
_MIN_RAYS_RADIUS = 0.02
"""The rays of a collision start at least this far from it, in display units."""
_NEAR_PATH = 0.1
_GLASS_OPACITIES = (0.5, 0.25)
"""In 3D, the opacity of an obstacle that is within `_NEAR_PATH` display units of a path, and of one that is not."""
_GLASS_BLOCK_OPACITY = 0.35
"""The opacity of a building above its floor. In 2D, only the blocks around and above a path are translucent."""


class ReplayScene:
    """Adds an animation to a viser scene, and moves it from instant to instant.

    With `follows`, the world moves instead of the followed robot, so the user orbits around that robot.
    """

    def __init__(
        self, scene: "SceneApi", animation: Animation, view: CameraView, *, follows: bool, has_labels: bool
    ) -> None:
        self._scene = scene
        self._animation = animation
        self._follows = follows
        self._root = scene.add_frame(_ROOT, show_axes=False)
        self._display = DisplayModel(animation, view, textures_robots=False)
        self._opacities = _opacities(animation)
        self._display.pose(animation.poses_at(0.0), self._opacities)
        self._add_lights(view)
        self._moving = self._add_geoms()
        self._add_floor(view)
        self._add_paths()
        self._add_collisions()
        self._goals = self._add_line("goals", _NO_POINTS, animation.theme.good, 2.5)
        self._beams = None
        if animation.primary.rollout.exploration:
            self._beams = self._add_line("lidar", _NO_POINTS, animation.theme.beam, 0.7)
        self._readouts = self._add_labels() if has_labels else []

    @property
    def moving_geom_count(self) -> int:
        return sum(len(batch.geoms) for batch, _ in self._moving)

    def show(self, time: float, *, with_beams: bool) -> None:
        """Move everything to a simulated time (s). viser records only the values that change."""
        animation = self._animation
        display = self._display
        display.pose(animation.poses_at(time), self._opacities)
        for batch, handle in self._moving:
            positions, quaternions, scales = batch.placement(display.model, display.data)
            handle.batched_positions, handle.batched_wxyzs, handle.batched_scales = positions, quaternions, scales
        self._goals.points = _segments(self._goal_rings(time))
        if self._beams and with_beams:
            self._beams.points = _segments(as_one_line(animation.beams_at(time)))
        if self._follows:
            self._root.position = -followed_position(animation, time)
        for index, (trajectory, label) in enumerate(self._readouts):
            robot = min(trajectory.leader(time), animation.robot_count - 1)
            label.position = trajectory.at(time)[robot] + [0, 0, 1.4 * animation.bounding_radii[robot]]
            label.text = self._readout(trajectory, time) + "\n" * index  # Each run has a line of its own.

    def _add_lights(self, view: CameraView) -> None:
        """Replace viser's lighting by plain lights, which a browser without a GPU can still draw."""
        scene = self._scene
        scene.configure_environment_map(None)
        scene.configure_default_lights(enabled=False)
        scene.add_light_ambient("/lights/ambient", intensity=1.3)
        towards_sun = -sun_direction(view)
        scene.add_light_directional("/lights/sun", intensity=2.0, position=tuple(towards_sun))
        scene.add_light_directional("/lights/fill", intensity=0.5, position=tuple(towards_sun * (-1, -1, 0)))

    def _add_geoms(self) -> list[tuple[GeomBatch, Any]]:
        """Add every geom of the display model but its floor. Return the batches that move, with their handles."""
        model = self._display.model
        is_moving = model.geom_bodyid > 0
        is_moving[len(self._animation.obstacle_radii) :][: self._animation.mover_capacity] = True
        is_fixed_mesh = ~is_moving & (model.geom_type == mujoco.mjtGeom.mjGEOM_MESH)
        is_fixed_shape = ~is_moving & ~is_fixed_mesh & (model.geom_type != mujoco.mjtGeom.mjGEOM_PLANE)
        for index, mesh in enumerate(joined_meshes(model, self._display.data, np.flatnonzero(is_fixed_mesh))):
            self._add_mesh(f"obstacles/meshes {index}", mesh)
        for index, batch in enumerate(batches_of(model, np.flatnonzero(is_fixed_shape))):
            self._add_batch(f"obstacles/shapes {index}", batch, *batch.placement(model, self._display.data))
        moving = []
        for index, batch in enumerate(batches_of(model, np.flatnonzero(is_moving))):
            # viser overwrites the arrays that it was first given. NaN makes it record the first poses as an update.
            unplaced = [np.full((len(batch.geoms), columns), np.nan, np.float32) for columns in (3, 4, 3)]
            moving.append((batch, self._add_batch(f"robots and movers/{index}", batch, *unplaced)))
        return moving

    def _add_batch(self, name: str, batch: GeomBatch, positions: Array, quaternions: Array, scales: Array) -> Any:
        rgba = self._display.model.geom_rgba[batch.geoms]
        is_translucent = 0 < rgba[0, 3] < 1
        return self._scene.add_batched_meshes_simple(
            f"{_ROOT}/{name}",
            batch.vertices,
            batch.faces,
            quaternions,
            positions,
            batched_scales=scales,
            batched_colors=_linear_bytes_of(rgba[:, :3]),
            batched_opacities=rgba[:, 3] if is_translucent else None,
            flat_shading=not batch.is_smooth,
            lod="off",
        )

    def _add_mesh(self, name: str, mesh: JoinedMesh) -> None:
        is_translucent = mesh.rgba[3] < 1
        if mesh.texture is None:
            self._scene.add_mesh_simple(
                f"{_ROOT}/{name}",
                mesh.vertices,
                mesh.faces,
                color=_bytes_of(np.array(mesh.rgba[:3])),
                opacity=mesh.rgba[3] if is_translucent else None,
                flat_shading=True,
                side="double",
            )
            return
        material = trimesh.visual.material.PBRMaterial(
            baseColorTexture=Image.fromarray(mesh.texture),
            baseColorFactor=_bytes_of(np.array(mesh.rgba)),
            metallicFactor=0.0,
            doubleSided=True,
            alphaMode="BLEND" if is_translucent else "OPAQUE",
        )
        visual = trimesh.visual.TextureVisuals(mesh.uv, material)
        textured = trimesh.Trimesh(mesh.vertices, mesh.faces, visual=visual, process=False)
        self._scene.add_mesh_trimesh(f"{_ROOT}/{name}", textured)

    def _add_floor(self, view: CameraView) -> None:
        """Add a grid at round world coordinates, and the workspace boundary."""
        animation = self._animation
        theme = animation.theme
        spacing = grid_spacing(animation) / animation.scale
        x, y = -(animation.origin[:2] / animation.scale) % spacing
        line_color = ImageColor.getrgb(theme.floor_grid)[:3]
        self._scene.add_grid(
            f"{_ROOT}/floor",
            _FLOOR_WIDTH,
            _FLOOR_WIDTH,
            cell_size=spacing,
            section_size=spacing,
            cell_thickness=0.0,
            section_thickness=0.7,
            section_color=line_color,
            position=(x, y, animation.floor_height - _LINE_LIFT),
        )
        if animation.planar:
            for stroke in backdrop(animation, view, 1.0):
                if stroke.color == theme.boundary:
                    self._add_line("workspace boundary", stroke.points, theme.boundary, 2.0)
        elif math.isfinite(animation.workspace_radius):
            circles = [np.insert(RING, axis, 0.0, axis=1) for axis in range(3)]
            points = animation.workspace_center + animation.workspace_radius * as_one_line(np.array(circles))
            self._add_line("workspace boundary", points, theme.cage, 1.5)

    def _add_paths(self) -> None:
        """Add the route, and every robot's whole path."""
        animation = self._animation
        if len(animation.waypoints):
            route = np.vstack([animation.starts, animation.waypoints, animation.goals])
            self._add_line("route", route, animation.theme.route, 1.2)
        if animation.believed:
            believed = animation.believed.trail(0, 0, animation.duration)
            self._add_line("believed path", believed, animation.theme.belief, 1.5)
        robots = range(animation.robot_count)
        for index, trajectory in enumerate(animation.trajectories):
            trails = [_segments(trajectory.trail(robot, 0, animation.duration)) for robot in robots]
            colors = _linear_bytes_of(to_rgba_array([trajectory.color(robot) for robot in robots])[:, :3])
            segment_colors = np.repeat(colors, [len(trail) for trail in trails], axis=0)
            is_thin = trajectory.ghost or animation.is_fleet
            self._scene.add_line_segments(
                f"{_ROOT}/paths/{index}",
                np.concatenate(trails),
                np.stack([segment_colors] * 2, axis=1),
                thickness=1.3 if is_thin else trajectory.trail_width,
                thickness_units="screen",
                position=(0, 0, _LINE_LIFT * (1 + index / 4)),
            )

    def _add_collisions(self) -> None:
        """Add red rays around the place of each run's collisions."""
        animation = self._animation
        for index, trajectory in enumerate(animation.trajectories):
            for order, (robot, place) in enumerate(trajectory.collision_places(animation.duration)):
                radius = max(1.2 * animation.bounding_radii[robot], _MIN_RAYS_RADIUS)
                rays = place + radius * np.insert(BURST, 2, 0.0, axis=1)
                self._add_line(f"collisions/{index} {order}", rays, animation.theme.bad, 3.0)

    def _add_line(self, name: str, points: Array, color: str, pixels: float) -> Any:
        return self._scene.add_line_segments(
            f"{_ROOT}/{name}",
            _segments(points),
            ImageColor.getrgb(color)[:3],
            thickness=pixels,
            thickness_units="screen",
            position=(0, 0, _LINE_LIFT),
        )

    def _goal_rings(self, time: float) -> Array:
        """Return a level ring around each goal, large enough to show around a robot that has arrived."""
        animation = self._animation
        radii = animation.radii + animation.scenario.goal_tolerance / animation.scale
        rings = radii[:, None, None] * np.insert(RING, 2, 0.0, axis=1)
        return as_one_line(animation.goals_at(time)[:, None] + rings)

    def _add_labels(self) -> list[tuple[Trajectory, Any]]:
        """Mark the closest approach. Return a label for each run, which rides on its leading robot."""
        animation = self._animation
        rollout = animation.primary.rollout
        if rollout.verdict != Verdict.DIVERGED and not animation.is_lineup:
            name = "collision" if rollout.verdict == Verdict.COLLIDED else "closest"
            time, robot = rollout.min_clearance_time, rollout.min_clearance_robot
            if animation.primary.collisions:
                time, robot = animation.primary.collisions[0]
            self._scene.add_label(
                f"{_ROOT}/labels/closest approach",
                f"{name} at {number(time)} s",
                position=animation.primary.at(time)[robot],
                anchor="top-center",
                font_screen_scale=0.8,
            )
        runs = [trajectory for trajectory in animation.trajectories if not trajectory.ghost]
        return [
            (trajectory, self._scene.add_label(f"{_ROOT}/labels/{index}", "", anchor="bottom-center"))
            for index, trajectory in enumerate(runs)
        ]

    def _readout(self, trajectory: Trajectory, time: float) -> str:
        """Return the clearance at a time, or the failure that has ended the run."""
        animation = self._animation
        name = f"{trajectory.label:.24}: " if animation.is_lineup else ""
        if trajectory.collision_places(time):
            return f"{name}collided"
        if trajectory.rollout.verdict == Verdict.DIVERGED and time >= trajectory.time[-1]:
            return f"{name}diverged"
        quantity = "fleet's clearance " if animation.is_fleet else "clearance "
        return (name or quantity) + metres(trajectory.clearance_at(time), animation.scale)


def _opacities(animation: Animation) -> Array:
    """Return the opacity of each obstacle and each block of a building. The user may look from any side."""
    boxes = animation.block_boxes
    if animation.planar:
        path = animation.path_points[:, :2]
        is_over_path = [((low <= path) & (path <= high)).all(axis=1).any() for low, high in boxes[..., :2]]
        return np.concatenate([np.ones(len(animation.obstacle_radii)), np.where(is_over_path, _GLASS_BLOCK_OPACITY, 1)])
    obstacles = np.where(animation.obstacle_distances < _NEAR_PATH, *_GLASS_OPACITIES)
    return np.concatenate([obstacles, np.full(len(boxes), _GLASS_BLOCK_OPACITY)])


def _segments(points: Array) -> Array:
    """Return the segments (count, 2, 3) of a polyline. A point of NaN breaks it."""
    segments = np.stack([points[:-1], points[1:]], axis=1)
    return segments[np.isfinite(segments).all(axis=(1, 2))].astype(np.float32)


def _bytes_of(colors: Array) -> Array:
    return np.round(255 * colors).astype(np.uint8)


def _linear_bytes_of(colors: Array) -> Array:
    """Convert sRGB colours for viser, which reads an array of several colours as linear intensities."""
    return _bytes_of(colors**2.2)
