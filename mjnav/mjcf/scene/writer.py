"""A scenario as MJCF that a person can read and edit. Each fact is written once, where MJCF has a place for it."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from mjnav.bodies.body import DRIVE_MEMORY
from mjnav.geometry.vector import as_vec
from mjnav.law.tables import ESTIMATES
from mjnav.mjcf.model.convexes import add_unchecked
from mjnav.mjcf.model.elements import add, note, section, to_text
from mjnav.mjcf.scene import names, spheres, vehicles
from mjnav.mjcf.scene.obstacles import add_obstacles
from mjnav.scenario.model import FORMAT, Hardware, Scenario
from mjnav.scenario.overrides import Document
from mjnav.scenario.toml_file import literal
from mjnav.setup.prepare import Setup
from mjnav.world.world_files import WorldFile

_BOUNCE = (0.02, 0.2)
"""solref of a contact: it gives back about half of the speed."""
_ANY_STEP = 1e-3
"""For a model whose step is chosen as it goes."""
_WALL_COLOR = (0.5, 0.6, 0.7, 0.1)
_LOOKING_DOWN = (1, 0, 0, 0, 0.8, 0.6)


def activations(scenario: Scenario) -> int:
    """How many numbers of `act` the law has for each robot: its estimates, a lagging force, a drive's memory."""
    return ESTIMATES + 3 * (scenario.hardware.lag > 0) + DRIVE_MEMORY * scenario.has_a_floor


def scene_xml(setup: Setup, timestep: float, accuracy: str, *, plain: bool) -> str:
    """The whole scene. `plain` has motors in place of the plugins."""
    return _finished(_whole_scene(setup, timestep, accuracy, plain=plain))


def stepped_xml(setup: Setup) -> str:
    """Only what moves the robots. Static geoms cost time on every evaluation, so they come only with contacts."""
    scenario = setup.scenario
    contacts = scenario.simulation.contacts
    with_geoms = contacts or scenario.has_a_floor
    root = _physics(scenario, scenario.simulation.timestep or _ANY_STEP, plugins=True, with_geoms=with_geoms)
    if contacts:
        add_obstacles(scenario, root)
        _add_tethers(root, scenario)
    _make_ready_to_step(root, scenario)
    return ElementTree.tostring(root, encoding="unicode")


def filmed_xml(setup: Setup) -> str:
    """The whole scene, stepped as `stepped_xml` is, and with a camera that follows the first robot."""
    scenario = setup.scenario
    root = _whole_scene(setup, scenario.simulation.timestep or _ANY_STEP, "", plain=False)
    _make_ready_to_step(root, scenario)
    add(section(root, "visual"), "quality", numslices=24, numstacks=10, shadowsize=0)  # software OpenGL is slow
    distance = max(40 * scenario.robots[0].radius, 0.1 * setup.world.radius)
    robot = section(root, f".//body[@name='{names.robot(0)}']")
    eye = (0, -0.6 * distance, 0.8 * distance)
    add(robot, "camera", name="follow", mode="track", pos=eye, xyaxes=_LOOKING_DOWN)
    return ElementTree.tostring(root, encoding="unicode")


def physics_xml(scenario: Scenario, *, plugins: bool, tethers: bool) -> str:
    """What a user's scene is compared with. The scenario needs no more than its `workspace_radius` filled in."""
    root = _physics(scenario, _ANY_STEP, plugins=plugins, with_geoms=True)
    add_obstacles(scenario, root)
    if tethers:
        _add_tethers(root, scenario)
    _defer(root)
    return ElementTree.tostring(root, encoding="unicode")


def _whole_scene(setup: Setup, timestep: float, accuracy: str, *, plain: bool) -> Element:
    scenario = setup.scenario
    root = _physics(scenario, timestep, plugins=not plain, with_geoms=True)
    remark = f" {accuracy}\n       mjnav ignores this timestep and integrator, and goes by the simulation keys below. "
    root.insert(list(root).index(section(root, "option")), ElementTree.Comment(remark))
    world = section(root, "worldbody")
    note(world, "Obstacles. The law sees every geom that can collide: move, resize or add them freely.")
    shapes = add_obstacles(scenario, root)
    if scenario.simulation.contacts:
        _add_tethers(root, scenario)
    _add_scenery(root, world, setup)
    custom = add(root, "custom")
    note(custom, "The rest of the scenario, under its TOML keys.")
    for key, value in (_settings(scenario, estimates=plain) | shapes).items():
        add(custom, "text", name=names.SETTING + key, data=_readable(literal(value)))
    world_file = WorldFile.of(scenario)
    add_unchecked(world_file.unchecked(scenario.duration) if world_file else (), root)
    return root


def _make_ready_to_step(root: Element, scenario: Scenario) -> None:
    simulation = scenario.simulation
    flags = section(root, "option/flag")
    if not (simulation.contacts or scenario.has_a_floor):
        flags.set("constraint", "disable")
    if simulation.timestep:  # steps are also cut short at each tick, at each delivery, and at the end
        vehicles.make_room_for_delays(root, 1 / simulation.timestep + 2 * (scenario.hardware.rate or 0), spare=3)
    else:  # or a contact's stiffness would depend on the step being tried
        flags.set("refsafe", "disable")
    _defer(root)


def _defer(root: Element) -> None:
    add(add(root, "custom"), "text", name=names.DEFERRED, data="true")


def _physics(scenario: Scenario, timestep: float, *, plugins: bool, with_geoms: bool) -> Element:
    root = Element("mujoco", model=scenario.name)
    if plugins:
        note(root, "Call mjnav.register_plugins() before loading this. A plain export loads without them.")
        extension = add(root, "extension")
        for plugin in (names.LAW_PLUGIN, names.DRAG_PLUGIN):
            add(add(extension, "plugin", plugin=plugin), "instance", name=plugin)
    add(root, "compiler", angle="degree", boundinertia=1e-12)
    simulation = scenario.simulation
    option = add(root, "option", timestep=timestep, integrator=simulation.integrator, gravity=_gravity(scenario))
    has_contacts = simulation.contacts or scenario.has_a_floor
    add(option, "flag", contact="enable" if has_contacts else "disable", autoreset="disable")
    _add_defaults(add(root, "default"), scenario)
    add(root, "asset")
    world = add(root, "worldbody")
    add(root, "actuator")
    center = as_vec(scenario.workspace_center)
    add(world, "site", name=names.WORKSPACE, pos=center, size=scenario.workspace_radius, group=4, rgba=_WALL_COLOR)
    held = activations(scenario) if plugins else 0
    for index, robot in enumerate(scenario.robots):
        marker = max(scenario.goal_tolerance, robot.radius)
        add(world, "site", name=names.goal(index), class_="goal", pos=as_vec(robot.goal), size=marker)
        if robot.vehicle:
            body = vehicles.add_vehicle(root, names.robot(index), robot, held, with_geoms=with_geoms)
        else:
            body = spheres.add_sphere(root, names.robot(index), robot, held)
        if plugins and index == 0:
            note(body, "One instance applies the drag and the disturbance to every robot.")
            add(body, "plugin", instance=names.DRAG_PLUGIN)
    vehicles.make_room_for_delays(root, 1 / timestep, spare=0)
    _add_keyframe(add(root, "keyframe"), scenario, held)
    return root


def _gravity(scenario: Scenario) -> tuple[float, ...]:
    """A planar scenario's is along the floor, as on a slope. What holds a vehicle down is its model's."""
    vehicle = scenario.robots[0].vehicle
    if vehicle and vehicle.stands_on_a_floor:
        return (*scenario.gravity, -vehicle.model.weight_per_kilogram)
    return as_vec(scenario.gravity)


def _add_tethers(root: Element, scenario: Scenario) -> None:
    """A sphere geom is solid, so the wall that a robot bounces off is a tendon to the centre."""
    assert scenario.workspace_radius
    tendons = add(root, "tendon")
    bodies = {body.get("name"): body for body in root.iterfind("worldbody/body")}
    for index, robot in enumerate(scenario.robots):
        name = names.robot(index)
        if not robot.vehicle:  # which has this site anyway
            add(bodies[name], "site", name=name, group=4)
        slack = (0, scenario.workspace_radius - robot.radius)
        tether = add(tendons, "spatial", name=names.tether(index), range=slack, solreflimit=_BOUNCE, group=4)
        add(tether, "site", site=names.WORKSPACE)
        add(tether, "site", site=name)


def _add_defaults(defaults: Element, scenario: Scenario) -> None:
    add(defaults, "geom", condim=1, solref=_BOUNCE)
    add(add(defaults, "default", class_="robot"), "geom", type="sphere", rgba=(0.95, 0.45, 0.1, 1))
    add(add(defaults, "default", class_="obstacle"), "geom", type="sphere", rgba=(0.45, 0.53, 0.65, 1))
    add(add(defaults, "default", class_="wall"), "geom", type="box", rgba=(0.45, 0.53, 0.65, 1))
    add(add(defaults, "default", class_="wedge"), "geom", type="mesh", group=3)
    add(add(defaults, "default", class_="decoration"), "geom", contype=0, conaffinity=0, mass=0, group=2)
    add(add(defaults, "default", class_="goal"), "site", rgba=(0.1, 0.7, 0.35, 0.6))
    if any(robot.vehicle for robot in scenario.robots):  # MuJoCo's own, under which a vehicle's file was written
        add(add(defaults, "default", class_="vehicle"), "geom", condim=3, solref=(0.02, 1))


def _add_keyframe(keyframes: Element, scenario: Scenario, held: int) -> None:
    """The law holds this many numbers of `act` for each robot."""
    controller = scenario.controller
    estimates = (controller.mass_estimate, controller.alpha_estimate, *[0] * held)[:held]
    qpos, qvel, act = list[float](), list[float](), list[float]()
    for robot in scenario.robots:
        own = vehicles.start_of(robot) if robot.vehicle else vehicles.Start(robot.start, robot.velocity, ())
        qpos += own.qpos
        qvel += own.qvel
        act += (*estimates, *own.act)
    if held:
        note(keyframes, "act holds each robot's initial estimates of its mass and of alpha.")
    add(keyframes, "key", name=names.START, qpos=qpos, qvel=qvel, act=act or None)


def _add_scenery(root: Element, world: Element, setup: Setup) -> None:
    center = np.array(setup.world.center)
    radius = setup.world.radius
    root.insert(list(root).index(world), visual := Element("visual"))
    add(visual, "headlight", ambient=(0.4, 0.4, 0.4), diffuse=(0.5, 0.5, 0.5))
    add(visual, "global", offwidth=1920, offheight=1080)
    if setup.scenario.tracks:  # People who are far away would otherwise set the cameras' scale.
        root.insert(list(root).index(visual), Element("statistic", extent=f"{2 * radius:g}"))
    note(world, "Scenery.")
    add(world, "light", name="sun", type="directional", dir=(0.3, 0.4, -1), diffuse=(0.4,) * 3, castshadow="false")
    if setup.scenario.dimension == 2 and not setup.scenario.has_a_floor:
        depth = setup.world.robot_radii.max() + 0.001 * radius
        position = (center - [0, 0, depth]).round(4)
        size = (radius, round(0.001 * radius, 6))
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
    add(world, "camera", name="overview", pos=eye, xyaxes=_LOOKING_DOWN)


def _settings(scenario: Scenario, *, estimates: bool) -> Document:
    """The keys that MJCF has no place for."""
    held_by_mjcf = {"name", "workspace_radius", "workspace_center", "gravity", "robots"}
    held_by_mjcf |= {"obstacles", "map_file", "world_file"}
    settings: Document = {"format": FORMAT}
    for key, value in scenario.to_document(without=held_by_mjcf).items():
        settings |= {f"{key}.{name}": item for name, item in value.items()} if isinstance(value, dict) else {key: value}
    del settings["simulation.contacts"]
    settings.pop("tracks.file", None)
    if scenario.hardware == Hardware():
        settings = {key: value for key, value in settings.items() if not key.startswith("hardware.")}
    if not estimates:
        del settings["controller.mass_estimate"], settings["controller.alpha_estimate"]
    for index, robot in enumerate(scenario.robots):
        settings[f"robots.{index}.drag"] = robot.drag.model_dump()
        for key in ("route", "waypoint_tolerance") if robot.route is not None else ():
            if (value := getattr(robot, key)) is not None:
                settings[f"robots.{index}.{key}"] = value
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
    assets = section(root, "asset")
    root.remove(assets)
    if len(assets):  # meshes are long, so they go last
        root.append(assets)
    return to_text(root)
