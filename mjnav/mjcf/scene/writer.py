"""Writing a scenario as MJCF that a person can read and edit.

Each value is written once: in MJCF's own element if there is one, and otherwise as a setting in a `<text>`.
"""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from mjnav.geometry.vector import as_vec
from mjnav.law.tables import ESTIMATES
from mjnav.mjcf.model.convexes import add_outline_heights, add_unchecked
from mjnav.mjcf.model.elements import add, add_comment, section, to_text
from mjnav.mjcf.scene import names, spheres, vehicles
from mjnav.mjcf.scene.obstacles import add_obstacles
from mjnav.scenario.events import values_set
from mjnav.scenario.model import FORMAT, Hardware, Scenario
from mjnav.scenario.overrides import Document
from mjnav.scenario.toml_file import literal
from mjnav.setup.prepare import Setup
from mjnav.world.world_files import WorldFile

_CONTACT_SOLREF = (0.02, 0.2)
"""MuJoCo's `solref` for contacts, with which a robot rebounds at about half of its speed."""
_PLACEHOLDER_TIMESTEP = 1e-3
"""Written into a model whose real step is chosen by error control (s)."""
_BOUNDARY_COLOR = (0.5, 0.6, 0.7, 0.1)
_CAMERA_AXES = (1, 0, 0, 0, 0.8, 0.6)
"""The `xyaxes` of a camera that looks down at the scene from the south."""


def activations(scenario: Scenario) -> int:
    """Return how many entries of `act` each robot has, for its estimates, lagged force and wheel drive."""
    return ESTIMATES + 3 * (scenario.hardware.lag > 0) + scenario.drive_memory


def scene_xml(setup: Setup, timestep: float, accuracy: str, *, plain: bool) -> str:
    """Return the scene to export. `accuracy` is a comment on the timestep, and `plain` swaps the plugins for motors."""
    return _to_text_with_assets_last(_whole_scene(setup, timestep, accuracy, plain=plain, is_exported=True))


def stepped_xml(setup: Setup) -> str:
    """Return the model that mjnav steps. Obstacle geoms slow it, so they are included only for contacts."""
    scenario = setup.scenario
    contacts = scenario.simulation.contacts
    with_geoms = contacts or scenario.body.needs_floor
    timestep = scenario.simulation.timestep or _PLACEHOLDER_TIMESTEP
    root = _physics(scenario, timestep, plugins=True, with_geoms=with_geoms, controller_states=setup.controller_states)
    if contacts:
        add_obstacles(scenario, root)
        _add_tethers(root, scenario)
    _make_ready_to_step(root, scenario)
    return ElementTree.tostring(root, encoding="unicode")


def filmed_xml(setup: Setup) -> str:
    """Return the whole scene, stepped as `stepped_xml` is, and with a camera that follows the first robot."""
    scenario = setup.scenario
    root = _whole_scene(
        setup, scenario.simulation.timestep or _PLACEHOLDER_TIMESTEP, "", plain=False, is_exported=False
    )
    _make_ready_to_step(root, scenario)
    add(section(root, "visual"), "quality", numslices=24, numstacks=10, shadowsize=0)  # software OpenGL is slow
    distance = max(40 * scenario.robots[0].radius, 0.1 * setup.world.radius)
    robot = section(root, f".//body[@name='{names.robot(0)}']")
    eye = (0, -0.6 * distance, 0.8 * distance)
    add(robot, "camera", name="follow", mode="track", pos=eye, xyaxes=_CAMERA_AXES)
    return ElementTree.tostring(root, encoding="unicode")


def physics_xml(scenario: Scenario, *, plugins: bool, tethers: bool) -> str:
    """Return the model to compare a user's scene with. Of the derived keys, it needs only `workspace_radius`."""
    root = _physics(scenario, _PLACEHOLDER_TIMESTEP, plugins=plugins, with_geoms=True)
    add_obstacles(scenario, root)
    if tethers:
        _add_tethers(root, scenario)
    _defer_plugins(root)
    return ElementTree.tostring(root, encoding="unicode")


def _whole_scene(setup: Setup, timestep: float, accuracy: str, *, plain: bool, is_exported: bool) -> Element:
    """Return the physics, the obstacles, the lights and cameras, and the settings."""
    scenario = setup.scenario
    root = _physics(scenario, timestep, plugins=not plain, with_geoms=True)
    remark = f" {accuracy}\n       mjnav ignores this timestep and integrator, and goes by the simulation keys below. "
    root.insert(list(root).index(section(root, "option")), ElementTree.Comment(remark))
    world = section(root, "worldbody")
    add_comment(world, "Obstacles. The law sees every geom that can collide: move, resize or add them freely.")
    shapes = add_obstacles(scenario, root, is_exported=is_exported)
    if scenario.simulation.contacts:
        _add_tethers(root, scenario)
    _add_scenery(root, world, setup)
    custom = add(root, "custom")
    add_comment(custom, "The rest of the scenario, under its TOML keys.")
    for key, value in (_settings(scenario, estimates=plain) | shapes).items():
        add(custom, "text", name=names.SETTING + key, data=_with_single_quotes(literal(value)))
    world_file = WorldFile.of(scenario)
    add_unchecked(world_file.unchecked(scenario.duration) if world_file else (), root)
    if world_file and is_exported:
        add_outline_heights(world_file.outline_heights, root)
    return root


def _make_ready_to_step(root: Element, scenario: Scenario) -> None:
    """Set the options that mjnav's own stepping loop needs."""
    simulation = scenario.simulation
    flags = section(root, "option/flag")
    if not (simulation.contacts or scenario.body.needs_floor):
        flags.set("constraint", "disable")
    if simulation.timestep:  # Steps also end at each tick, when a delayed command arrives, at events, and at the end.
        vehicles.make_room_for_delays(
            root, 1 / simulation.timestep + 2 * (scenario.hardware.rate or 0), spare_samples=3 + len(scenario.events)
        )
    else:  # With refsafe, a contact's stiffness would depend on the step that error control is trying.
        flags.set("refsafe", "disable")
    if any(robot.payload for robot in scenario.robots) or values_set(scenario, "robots.payload"):
        _add_payloads(root, scenario)
    _defer_plugins(root)


def _add_payloads(root: Element, scenario: Scenario) -> None:
    """Weld a point mass to each robot, at its centre of mass."""
    bodies = {body.get("name"): body for body in root.iterfind("worldbody/body")}
    for index, robot in enumerate(scenario.robots):
        position = vehicles.center_of_mass_in_body(robot.vehicle.model) if robot.vehicle else (0, 0, 0)
        payload = add(bodies[names.robot(index)], "body", pos=position)
        add(payload, "inertial", pos=(0, 0, 0), mass=robot.payload, diaginertia=(0, 0, 0))


def _defer_plugins(root: Element) -> None:
    """Mark the model so that the plugins wait for mjnav's tables, and do not read the model themselves."""
    add(add(root, "custom"), "text", name=names.DEFERRED, data="true")


def _physics(
    scenario: Scenario, timestep: float, *, plugins: bool, with_geoms: bool, controller_states: int = 0
) -> Element:
    """Return a model with the options, the robots, their goals and the initial keyframe, but no obstacles."""
    root = Element("mujoco", model=scenario.name)
    if plugins:
        add_comment(root, "Call mjnav.register_plugins() before loading this. A plain export loads without them.")
        extension = add(root, "extension")
        for plugin in (names.LAW_PLUGIN, names.DRAG_PLUGIN):
            add(add(extension, "plugin", plugin=plugin), "instance", name=plugin)
    add(root, "compiler", angle="degree", boundinertia=1e-12)
    simulation = scenario.simulation
    gravity = scenario.body.engine_gravity(scenario.gravity)
    option = add(root, "option", timestep=timestep, integrator=simulation.integrator, gravity=gravity)
    has_contacts = simulation.contacts or scenario.body.needs_floor
    add(option, "flag", contact="enable" if has_contacts else "disable", autoreset="disable")
    _add_defaults(add(root, "default"), scenario)
    add(root, "asset")
    world = add(root, "worldbody")
    add(root, "actuator")
    center = as_vec(scenario.workspace_center)
    add(world, "site", name=names.WORKSPACE, pos=center, size=scenario.workspace_radius, group=4, rgba=_BOUNDARY_COLOR)
    law_states = activations(scenario) + controller_states if plugins else 0
    for index, robot in enumerate(scenario.robots):
        marker = max(scenario.goal_tolerance, robot.radius)
        add(world, "site", name=names.goal(index), class_="goal", pos=as_vec(robot.goal), size=marker)
        if robot.vehicle:
            body = vehicles.add_vehicle(root, names.robot(index), robot, law_states, with_geoms=with_geoms)
        else:
            body = spheres.add_sphere(root, names.robot(index), robot, law_states)
        if plugins and index == 0:
            add_comment(body, "One instance applies the drag and the disturbance to every robot.")
            add(body, "plugin", instance=names.DRAG_PLUGIN)
    vehicles.make_room_for_delays(root, 1 / timestep, spare_samples=0)
    _add_keyframe(add(root, "keyframe"), scenario, law_states)
    return root


def _add_tethers(root: Element, scenario: Scenario) -> None:
    """Make the workspace boundary physical, with a limited tendon from its centre. A sphere geom would be solid."""
    assert scenario.workspace_radius
    tendons = add(root, "tendon")
    bodies = {body.get("name"): body for body in root.iterfind("worldbody/body")}
    for index, robot in enumerate(scenario.robots):
        name = names.robot(index)
        if not robot.vehicle:  # a vehicle already has this site
            add(bodies[name], "site", name=name, group=4)
        slack = (0, scenario.workspace_radius - robot.radius)
        tether = add(tendons, "spatial", name=names.tether(index), range=slack, solreflimit=_CONTACT_SOLREF, group=4)
        add(tether, "site", site=names.WORKSPACE)
        add(tether, "site", site=name)


def _add_defaults(defaults: Element, scenario: Scenario) -> None:
    """Add the default class of each kind of geom and site."""
    add(defaults, "geom", condim=1, solref=_CONTACT_SOLREF)
    add(add(defaults, "default", class_="robot"), "geom", type="sphere", rgba=(0.95, 0.45, 0.1, 1))
    add(add(defaults, "default", class_="obstacle"), "geom", type="sphere", rgba=(0.45, 0.53, 0.65, 1))
    add(add(defaults, "default", class_="wall"), "geom", type="box", rgba=(0.45, 0.53, 0.65, 1))
    add(add(defaults, "default", class_="wedge"), "geom", type="mesh", group=3)
    add(add(defaults, "default", class_="decoration"), "geom", contype=0, conaffinity=0, mass=0, group=2)
    add(add(defaults, "default", class_="goal"), "site", rgba=(0.1, 0.7, 0.35, 0.6))
    if any(robot.vehicle for robot in scenario.robots):  # MuJoCo's defaults, which a vehicle's file assumes
        add(add(defaults, "default", class_="vehicle"), "geom", condim=3, solref=(0.02, 1))


def _add_keyframe(keyframes: Element, scenario: Scenario, law_states: int) -> None:
    """Add the initial state. The law has `law_states` entries of `act` for each robot."""
    controller = scenario.controller
    estimates = (controller.mass_estimate, controller.alpha_estimate, *[0] * law_states)[:law_states]
    qpos: list[float] = []
    qvel: list[float] = []
    act: list[float] = []
    for robot in scenario.robots:
        if robot.vehicle:
            state = vehicles.initial_state(robot)
        else:
            state = vehicles.KeyframePart(robot.start, robot.velocity, ())
        qpos += state.qpos
        qvel += state.qvel
        act += (*estimates, *state.act)
    if law_states:
        add_comment(keyframes, "act holds each robot's initial estimates of its mass and of alpha.")
    add(keyframes, "key", name=names.START, qpos=qpos, qvel=qvel, act=act or None)


def _add_scenery(root: Element, world: Element, setup: Setup) -> None:
    """Add the lights, the overview camera and, in 2D, a decorative floor."""
    center = np.array(setup.world.center)
    radius = setup.world.radius
    visual = Element("visual")
    root.insert(list(root).index(world), visual)
    add(visual, "headlight", ambient=(0.4, 0.4, 0.4), diffuse=(0.5, 0.5, 0.5))
    add(visual, "global", offwidth=1920, offheight=1080)
    if setup.scenario.tracks:  # People who are far away would otherwise set the cameras' scale.
        root.insert(list(root).index(visual), Element("statistic", extent=f"{2 * radius:g}"))
    add_comment(world, "Scenery.")
    add(world, "light", name="sun", type="directional", dir=(0.3, 0.4, -1), diffuse=(0.4,) * 3, castshadow="false")
    if setup.scenario.dimension == 2 and not setup.scenario.body.needs_floor:
        depth = setup.world.robot_radii.max() + 0.001 * radius
        position = (center - [0, 0, depth]).round(4)
        size = (radius, round(0.001 * radius, 6))
        color = (0.9, 0.9, 0.9, 1)
        add(world, "geom", name="floor", class_="decoration", type="cylinder", pos=position, size=size, rgba=color)
    eye = (center + np.array([0, -1.6, 2.13]) * radius).round(2)
    add(world, "camera", name="overview", pos=eye, xyaxes=_CAMERA_AXES)


def _settings(scenario: Scenario, *, estimates: bool) -> Document:
    """Return the scenario keys for which MJCF has no element. `estimates` adds the controller's initial estimates."""
    in_mjcf = {"name", "workspace_radius", "workspace_center", "gravity", "robots"}
    in_mjcf |= {"obstacles", "map_file", "world_file"}
    settings: Document = {"format": FORMAT}
    for key, value in scenario.to_document(without=in_mjcf).items():
        if isinstance(value, dict):
            settings |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            settings[key] = value
    del settings["simulation.contacts"]
    settings.pop("tracks.file", None)
    if scenario.hardware == Hardware():
        settings = {key: value for key, value in settings.items() if not key.startswith("hardware.")}
    if not estimates:
        del settings["controller.mass_estimate"], settings["controller.alpha_estimate"]
    for index, robot in enumerate(scenario.robots):
        settings[f"robots.{index}.drag"] = robot.drag.model_dump(exclude_none=True)
        if robot.payload:
            settings[f"robots.{index}.payload"] = robot.payload
        if robot.height is not None:
            settings[f"robots.{index}.height"] = robot.height
        if robot.route is not None:
            settings[f"robots.{index}.route"] = robot.route
            if robot.waypoint_tolerance is not None:
                settings[f"robots.{index}.waypoint_tolerance"] = robot.waypoint_tolerance
        if robot.vehicle:
            options = robot.vehicle.to_document(without={"model"})
            settings |= {f"robots.{index}.vehicle.{key}": value for key, value in options.items()}
        if robot.radius < names.SMALLEST_RADIUS:
            settings[f"robots.{index}.radius"] = robot.radius
    return settings


def _with_single_quotes(toml: str) -> str:
    """Swap double quotes for single ones, which need no escaping in XML, where TOML reads them the same."""
    return toml if "'" in toml or "\\" in toml else toml.replace('"', "'")


def _to_text_with_assets_last(root: Element) -> str:
    assets = section(root, "asset")
    root.remove(assets)
    if len(assets):  # meshes are long, so they go last
        root.append(assets)
    return to_text(root)
