"""Robots with jointed parts in seeded furnished rooms, replayed through plain MuJoCo's collision detection.

`python -m benchmarks.rooms SEED` repeats one. The replay opens the same two files that mjnav was given, and uses the
joint positions of every step. It knows from the geoms' names which of them are the floor.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import mujoco
import numpy as np

import mjnav
from benchmarks.worlds import Random

ROOMS = 500
_STEP = 0.004
_START, _GOAL = (-1.2, 0.0), (1.2, 0.0)
_LOOK_AROUND = 1.0
"""The replay measures distances up to this (m)."""

_ROBOT = """<mujoco><option timestep="{step}" integrator="implicitfast"/><worldbody>
  <body name="base" pos="0 0 .1"><freejoint/>
    <geom type="box" size=".22 .14 .04" mass="20"/>
    <geom size=".03" pos=".19 0 -.069" condim="1" priority="1" mass=".1"/>
    <body pos="0 .17 0"><joint name="l" axis="0 1 0" armature=".005"/>{wheel}</body>
    <body pos="0 -.17 0"><joint name="r" axis="0 1 0" armature=".005"/>{wheel}</body>
    {parts}
  </body></worldbody>
  <actuator><velocity joint="l" kv="3" forcerange="-6 6"/><velocity joint="r" kv="3" forcerange="-6 6"/></actuator>
</mujoco>"""
_WHEEL = '<geom type="ellipsoid" size=".1 .02 .1" mass=".4"/>'
_BALL_CASTER = '<geom size=".03" pos="-.19 0 -.07" condim="1" priority="1" mass=".1"/>'


def _trailer(random: Random) -> str:
    length = random.uniform(0.15, 0.3)
    wheels = "".join(
        f'<body pos="{-1.5 * length} {y} 0"><joint axis="0 1 0" armature=".001"/>{_WHEEL}</body>' for y in (-0.2, 0.2)
    )
    return f"""{_BALL_CASTER}<body pos="-.26 0 0"><joint axis="0 0 1"/><joint axis="0 1 0" damping=".1"/>
        <geom type="box" size="{length} .17 .02" pos="{-length - 0.1} 0 .13" mass="2"/>{wheels}</body>"""


def _arm(random: Random) -> str:
    """Two links, which fall to one side."""
    side = random.choice([-0.03, 0.03])
    upper, fore = random.uniform(0.15, 0.3, 2)
    return f"""{_BALL_CASTER}<body pos="0 0 .15"><joint axis="1 0 0" range="-80 80" damping=".02"/>
        <geom type="capsule" fromto="0 0 0 0 {side} {upper}" size=".02" mass=".2"/>
        <body pos="0 {side} {upper}"><joint type="ball" stiffness="1" damping=".02"/>
        <geom type="cylinder" fromto="0 0 0 .05 0 {fore}" size=".03" mass=".1"/></body></body>"""


def _lid(random: Random) -> str:
    """A spring opens it sideways."""
    return f"""{_BALL_CASTER}<body pos="0 .14 .13">
        <joint axis="-1 0 0" springref="{random.uniform(120, 180)}" stiffness="1" damping=".1"/>
        <geom type="box" size=".2 .15 .005" pos="0 -.15 0" mass=".2"/></body>"""


def _drawer(random: Random) -> str:
    return f"""{_BALL_CASTER}<body pos="0 0 .15">
        <joint type="slide" axis="0 1 0" springref="{random.uniform(-0.3, 0.3)}" stiffness="3" damping="1"/>
        <geom type="box" size=".15 .14 .03" mass=".5"/></body>"""


def _swivel_caster(random: Random) -> str:
    return f"""<body pos="-.26 0 0"><joint axis="0 0 1" damping=".002" armature=".001"/>
        <geom type="box" size=".02 .02 .01" mass=".1"/>
        <body pos="{-random.uniform(0.04, 0.15)} 0 -.06"><joint axis="0 1 0" armature=".0002"/>
        <geom type="ellipsoid" size=".04 .015 .04" mass=".1"/></body></body>"""


_PARTS = {"trailer": _trailer, "arm": _arm, "lid": _lid, "drawer": _drawer, "swivel caster": _swivel_caster}


def _box(half_sizes: tuple[float, ...], x: float, y: float, bottom: float) -> str:
    return f'<geom type="box" size="{" ".join(map(str, half_sizes))}" pos="{x} {y} {bottom + half_sizes[2]}"/>'


def _table(random: Random, length: float, width: float) -> str:
    """With things on it, so that its top looks like a floor."""
    height = random.uniform(0.3, 0.8)
    legs = [_box((0.02, 0.02, height / 2), x * length, y * width, 0) for x in (-0.9, 0.9) for y in (-0.9, 0.9)]
    things = [
        _box((0.03, 0.03, 0.05), *random.uniform(-0.15, 0.15, 2), height + 0.02) for _ in range(random.integers(12))
    ]
    return "".join([_box((length, width, 0.01), 0, 0, height), *legs, *things])


def _pallet(random: Random, length: float, width: float) -> str:
    height = random.uniform(0.03, 0.14)
    crates = [_box((0.05, 0.05, 0.1), *random.uniform(-0.15, 0.15, 2), height) for _ in range(random.integers(8))]
    return "".join([_box((length, width, height / 2), 0, 0, 0), *crates])


def _shelf(random: Random, length: float, width: float) -> str:
    boards = [_box((length, width, 0.01), 0, 0, height) for height in np.arange(random.uniform(0.02, 0.2), 1.2, 0.25)]
    return "".join([*boards, *(_box((0.01, width, 0.6), x, 0, 0) for x in (-length, length))])


def _rug(random: Random, length: float, width: float) -> str:
    return _box((length, width, random.uniform(0.002, 0.01)), 0, 0, 0)


_FLOORS = {
    "plane": '<geom name="floor" type="plane" size="5 5 1"/>',
    "slab": '<geom name="floor" type="box" size="4 4 .05" pos="0 0 -.05"/>',
    "no floor": "",
}


def _room(random: Random, floor: str) -> str:
    """Return MJCF with furniture on alternate sides of the way from the start to the goal."""
    pieces = []
    side = random.choice([-1, 1])
    for x in (random.uniform(-0.3, 0.1), random.uniform(0.1, 0.5), random.uniform(-2, 2)):
        length, width = random.uniform(0.2, 0.45, 2)
        gap = random.uniform(0.15, 0.45) if len(pieces) < 2 else random.uniform(0.7, 1.5)
        furniture = (_table, _pallet, _shelf, _shelf, _rug)[random.integers(5)](random, length, width)
        pieces.append(f'<body pos="{x} {side * (gap + width)} 0" euler="0 0 {random.normal(0, 8)}">{furniture}</body>')
        side = -side
    return f"<mujoco><worldbody>{_FLOORS[floor]}{''.join(pieces)}</worldbody></mujoco>"


def replayed_distance(rollout: mjnav.Rollout, robot_file: Path, room_file: Path, *, at_rest: bool = False) -> float:
    """Return the least distance (m) from the robot to any furniture. `at_rest` keeps the joints at their defaults."""
    room = mujoco.MjSpec.from_file(str(room_file))
    robot = mujoco.MjSpec.from_file(str(robot_file))
    for geom in room.geoms:
        geom.contype, geom.conaffinity, geom.margin = 0, int(geom.name != "floor"), _LOOK_AROUND
    for geom in robot.geoms:
        geom.contype, geom.conaffinity = 1, 0
    room.option = robot.option
    room.worldbody.add_frame().attach_body(robot.body("base"), "robot/", "")
    model = room.compile()
    data = mujoco.MjData(model)
    least = _LOOK_AROUND
    for sample in range(len(rollout.time)):
        data.qpos[:2] = rollout.position[sample, 0]  # the base's origin is midway between its wheels
        data.qpos[3:7] = rollout.attitude[sample, 0]
        if not at_rest:
            data.qpos[7:] = rollout.channels["joint_position"][sample, 0]
        mujoco.mj_kinematics(model, data)
        mujoco.mj_collision(model, data)
        if data.ncon:
            first, second = data.contact.geom[data.contact.dist.argmin()]
            least = min(least, mujoco.mj_geomDistance(model, data, first, second, _LOOK_AROUND, None))
            model.geom_margin[model.geom_margin > 0] = max(least, 0) + 0.01  # Nothing further away matters now.
    return least


class RoomResult(NamedTuple):
    part: str
    floor: str
    verdict: str
    clearance: float
    """As mjnav reports it (m)."""
    distance: float
    """As the replay finds it (m), up to the end of the run."""
    touches: bool
    """Whether the robot touches the furniture, if the run goes on after mjnav's first collision."""
    touches_at_rest: bool
    """The same, with the joints kept at rest."""
    is_blind: bool
    """Whether the robot ignores the furniture. Only then can its run be continued after a collision."""

    @property
    def is_false_alarm(self) -> bool:
        """Whether mjnav reports a collision, though the robot only passes over or under the furniture."""
        return self.is_blind and self.verdict == "collided" and not self.touches


def try_room(seed: int, folder: Path) -> RoomResult:
    """Run and replay one room. With an odd seed the robot ignores the furniture, and otherwise it uses the law."""
    random = np.random.default_rng([22, seed])
    part = list(_PARTS)[seed % len(_PARTS)]
    floor = list(_FLOORS)[seed % len(_FLOORS)]
    robot_file, room_file = folder / "robot.xml", folder / "room.xml"
    robot_file.write_text(_ROBOT.format(step=_STEP, wheel=_WHEEL, parts=_PARTS[part](random)))
    room_file.write_text(_room(random, floor))
    robot = {"start": _START, "goal": _GOAL, "heading_deg": random.uniform(-70, 70)}
    scenario = mjnav.Scenario(
        robots=[robot | {"vehicle": {"kind": "wheeled", "model": robot_file}}],
        world_file=room_file,
        workspace_radius=10,
        duration=6,
        dwell=0,
        controller={"cruise_speed": 1.0},
        hardware={"rate": 25},
        simulation={"log_interval": _STEP},
    )
    is_blind = seed % 2 == 1
    controller = _head_for_the_goal if is_blind else None
    rollout = mjnav.run(scenario, controller=controller)
    whole = rollout  # mjnav ends a run 0.15 mm before a touch, so a blind run is repeated in full without the room.
    if is_blind and rollout.verdict == "collided":
        whole = mjnav.run(scenario.updated({"world_file": None}), controller=controller)
    distance = replayed_distance(rollout, robot_file, room_file)
    touches = distance <= 0
    if whole is not rollout:
        touches = touches or replayed_distance(whole, robot_file, room_file) <= 0
    touches_at_rest = touches and replayed_distance(whole, robot_file, room_file, at_rest=True) <= 0
    verdict = str(rollout.verdict)
    return RoomResult(part, floor, verdict, rollout.min_clearance, distance, touches, touches_at_rest, is_blind)


def _head_for_the_goal(measurement: mjnav.Measurement) -> mjnav.Twist:
    x, y = np.subtract(_GOAL, measurement.position)
    return mjnav.Twist(min(1.0, 2 * np.hypot(x, y)), 3 * (np.arctan2(y, x) - measurement.heading))


def measure() -> dict[str, object]:
    results = []
    refused = 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(ROOMS):
            try:
                results.append(try_room(seed, Path(folder)))
            except mjnav.InputError as error:
                refused += 1
                print(f"  room {seed} is refused: {error}")
    touching = [each for each in results if each.touches]
    clear = [each for each in results if each.clearance > 0]
    return {
        "rooms": ROOMS,
        "refused": refused,
        "verdicts": dict(Counter(each.verdict for each in results)),
        "runs that touch in the replay": len(touching),
        "  only with the true joint positions": sum(not each.touches_at_rest for each in touching),
        "  by part": dict(Counter(each.part for each in touching)),
        "  by floor": dict(Counter(each.floor for each in touching)),
        "  whose verdict is not `collided`": sum(each.verdict != "collided" for each in touching),
        "runs that touch before mjnav ends them": sum(each.distance <= 0 for each in results),
        "blind runs that are `collided`, and never touch": sum(each.is_false_alarm for each in results),
        "the most that a clearance is overstated, m": max(each.clearance - each.distance for each in clear),
        "median of the replay's distance less the clearance, m": float(
            np.median([each.distance - each.clearance for each in clear])
        ),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(try_room(int(sys.argv[1]), Path(scratch)))
