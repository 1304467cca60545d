"""The scenes that ship with mjnav."""

from pathlib import Path

from mjnav.support.resources import bundled_models

SCENES = {
    "spheres2d": "The paper's planar world: 60 discs, with unknown mass and drag",
    "spheres2d-disturbed": "The same under the paper's disturbance, with sigma-modification",
    "spheres3d": "200 spheres under gravity, where the law learns the robot's mass",
    "stars2d": "The paper's star world, mapped onto a sphere world",
    "stars3d": "Stars, ellipsoids and spheres under gravity",
    "fleet": "The paper's 20 robots among 70 obstacles, taking turns to lead",
    "quadrotor": "A quadrotor, which must tilt before it can push, among spheres",
    "payload": "A quadrotor drops half of its mass among spheres, and the law adapts",
    "warehouse": "A planned route through an occupancy map of rooms, racks and pallets",
    "rover": "A skid-steer rover, on real wheels, crosses the map of an office",
    "crowd": "A robot gives way to a crowd that does not react to it",
    "explore": "The rover has a lidar and no map, and finds its way out of a dead end",
}


def scene_path(name: str) -> Path:
    """Return the path of a bundled MJCF file, whether or not it exists."""
    return bundled_models() / f"{name}.xml"
