"""A scenario as MJCF that a person can read and edit. Each fact is written once, where MJCF has a place for it."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from mjnav.geometry.vector import as_vec
from mjnav.mjcf.model.elements import add, note
from mjnav.mjcf.scene import names
from mjnav.mjcf.scene.obstacles import add_obstacles
from mjnav.mjcf.scene.robots import activations, add_robot
from mjnav.scenario.model import FORMAT, Hardware, Scenario
from mjnav.scenario.overrides import Document
from mjnav.scenario.setup import Setup
from mjnav.scenario.toml_file import literal

_BOUNCE = (0.02, 0.2)
"""solref of a contact: it gives back about half of the speed."""


def scene_xml(setup: Setup, timestep: float, accuracy: str, *, plain: bool) -> str:
    """The whole scene. `plain` has motors in place of the plugins."""
    scenario = setup.scenario
    root = _physics(setup, timestep, accuracy, plugins=not plain, drawn=True)
    world, assets = root.find("worldbody"), root.find("asset")
    assert world is not None and assets is not None
    note(world, "Obstacles. The law sees every geom that can collide: move, resize or add them freely.")
    shapes = add_obstacles(scenario, world, assets)
    _add_scenery(root, world, setup)
    custom = add(root, "custom")
    note(custom, "The rest of the scenario, under its TOML keys.")
    for key, value in (_settings(scenario, estimates=plain) | shapes).items():
        add(custom, "text", name=names.SETTING + key, data=_readable(literal(value)))
    return _finished(root)


def stepped_xml(setup: Setup) -> str:
    """Only what moves the robots. Static geoms cost time on every evaluation, so they come only with contacts."""
    simulation = setup.scenario.simulation
    root = _physics(setup, simulation.timestep or 1e-3, "", plugins=True, drawn=False)
    world, assets, flags = root.find("worldbody"), root.find("asset"), root.find("option/flag")
    assert world is not None and assets is not None and flags is not None
    if simulation.contacts:
        add_obstacles(setup.scenario, world, assets)
    else:
        flags.set("constraint", "disable")
    if not simulation.timestep:  # else a contact's stiffness would depend on the step being tried
        flags.set("refsafe", "disable")
    add(add(root, "custom"), "text", name=names.DEFERRED, data="true")
    return ElementTree.tostring(root, encoding="unicode")


def _physics(setup: Setup, timestep: float, accuracy: str, *, plugins: bool, drawn: bool) -> Element:
    scenario, contacts = setup.scenario, setup.scenario.simulation.contacts
    root = Element("mujoco", model=scenario.name)
    if plugins:
        note(root, "Call mjnav.register_plugins() before loading this. A plain export loads without them.")
        extension = add(root, "extension")
        for plugin in (names.LAW_PLUGIN, names.DRAG_PLUGIN):
            add(add(extension, "plugin", plugin=plugin), "instance", name=plugin)
    add(root, "compiler", angle="degree", boundinertia=1e-12)
    note(root, f"{accuracy}\n       mjnav ignores this timestep and integrator, and goes by the simulation keys below.")
    gravity, integrator = as_vec(scenario.gravity), scenario.simulation.integrator
    option = add(root, "option", timestep=timestep, integrator=integrator, gravity=gravity)
    add(option, "flag", contact="enable" if contacts else "disable", autoreset="disable")
    _add_defaults(add(root, "default"))
    assets = add(root, "asset")

    world = add(root, "worldbody")
    center, radius = setup.world.center, setup.world.radius
    add(world, "site", name=names.WORKSPACE, pos=center, size=radius, group=4, rgba=(0.5, 0.6, 0.7, 0.1))
    actuators = add(root, "actuator")
    tendons = add(root, "tendon") if contacts else None
    for index, robot in enumerate(scenario.robots):
        name, marker = names.robot(index), max(scenario.goal_tolerance, robot.radius)
        add(world, "site", name=names.goal(index), class_="goal", pos=as_vec(robot.goal), size=marker)
        body = add_robot(scenario, index, world, actuators, assets if drawn else None, plugin=plugins)
        if plugins and index == 0:
            note(body, "One instance applies the drag and the disturbance to every robot.")
            add(body, "plugin", instance=names.DRAG_PLUGIN)
        if tendons is not None:  # a sphere geom is solid, so the wall is a tether
            add(body, "site", name=name, group=4)
            slack = (0, radius - robot.radius)
            tether = add(tendons, "spatial", name=f"{name}_wall", range=slack, solreflimit=_BOUNCE, group=4)
            add(tether, "site", site=names.WORKSPACE)
            add(tether, "site", site=name)
    _add_keyframe(add(root, "keyframe"), scenario, estimates=plugins)
    return root


def _add_defaults(defaults: Element) -> None:
    add(defaults, "geom", condim=1, solref=_BOUNCE)
    add(add(defaults, "default", class_="robot"), "geom", type="sphere", rgba=(0.95, 0.45, 0.1, 1))
    add(add(defaults, "default", class_="obstacle"), "geom", type="sphere", rgba=(0.45, 0.53, 0.65, 1))
    add(add(defaults, "default", class_="wall"), "geom", type="box", rgba=(0.45, 0.53, 0.65, 1))
    add(add(defaults, "default", class_="wedge"), "geom", type="mesh", group=3)
    add(add(defaults, "default", class_="decoration"), "geom", contype=0, conaffinity=0, mass=0, group=2)
    add(add(defaults, "default", class_="goal"), "site", rgba=(0.1, 0.7, 0.35, 0.6))


def _add_keyframe(keyframes: Element, scenario: Scenario, *, estimates: bool) -> None:
    robots, controller = scenario.robots, scenario.controller
    act = (
        [(controller.mass_estimate, controller.alpha_estimate, 0, 0, 0)[: activations(scenario)]] * len(robots)
        if estimates
        else None
    )
    if estimates:
        note(keyframes, "act holds each robot's initial estimates of its mass and of alpha.")
    level, still = ((1, 0, 0, 0), (0, 0, 0)) if robots[0].vehicle else ((), ())
    qpos, qvel = [robot.start + level for robot in robots], [robot.velocity + still for robot in robots]
    add(keyframes, "key", name=names.START, qpos=qpos, qvel=qvel, act=act)


def _add_scenery(root: Element, world: Element, setup: Setup) -> None:
    center, radius = np.array(setup.world.center), setup.world.radius
    root.insert(list(root).index(world), visual := Element("visual"))
    add(visual, "headlight", ambient=(0.4, 0.4, 0.4), diffuse=(0.5, 0.5, 0.5))
    add(visual, "global", offwidth=1920, offheight=1080)
    note(world, "Scenery.")
    add(world, "light", name="sun", type="directional", dir=(0.3, 0.4, -1), diffuse=(0.4,) * 3, castshadow="false")
    if setup.scenario.dimension == 2:
        depth = setup.world.robot_radii.max() + 0.001 * radius
        position, size = (center - [0, 0, depth]).round(4), (radius, round(0.001 * radius, 6))
        add(
            world,
            "geom",
            name="floor",
            class_="decoration",
            type="cylinder",
            pos=position,
            size=size,
            rgba=(0.9,) * 3 + (1,),
        )
    eye = (center + np.array([0, -1.6, 2.13]) * radius).round(2)
    add(world, "camera", name="overview", pos=eye, xyaxes=(1, 0, 0, 0, 0.8, 0.6))


def _settings(scenario: Scenario, *, estimates: bool) -> Document:
    """The keys that MJCF has no place for."""
    held_by_mjcf = {"name", "workspace_radius", "workspace_center", "gravity", "map_file", "robots", "obstacles"}
    settings: Document = {"format": FORMAT}
    for key, value in scenario.to_document(without=held_by_mjcf).items():
        settings |= {f"{key}.{name}": item for name, item in value.items()} if isinstance(value, dict) else {key: value}
    del settings["simulation.contacts"]
    if scenario.hardware == Hardware():
        settings = {key: value for key, value in settings.items() if not key.startswith("hardware.")}
    if not estimates:
        del settings["controller.mass_estimate"], settings["controller.alpha_estimate"]
    for index, robot in enumerate(scenario.robots):
        settings[f"robots.{index}.drag"] = robot.drag.model_dump()
        if robot.route is not None:
            settings |= {
                f"robots.{index}.route": robot.route,
                f"robots.{index}.waypoint_tolerance": robot.waypoint_tolerance,
            }
        if robot.vehicle:
            options = robot.vehicle.to_document(without={"model"})
            settings |= {f"robots.{index}.vehicle.{key}": value for key, value in options.items()}
        if robot.radius < names.POINT:
            settings[f"robots.{index}.radius"] = robot.radius
    return settings


def _readable(toml: str) -> str:
    """Single quotes need no escaping in XML, and mean the same in TOML unless the text has escapes of its own."""
    return toml if "'" in toml or "\\" in toml else toml.replace('"', "'")


def _finished(root: Element) -> str:
    for section in list(root):
        if section.tag == "asset":  # meshes are long, so they go last
            root.remove(section)
            root.extend([section] if len(section) else [])
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode") + "\n"
