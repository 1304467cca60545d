"""The guarantee among movers, in 500 seeded worlds where one is printed."""

import itertools
from collections import Counter

import numpy as np

import mjnav
from benchmarks.meters import on_all_cores

_WORLDS = 500


def world(seed: int) -> mjnav.Scenario:
    """Return a world whose movers cross the robot's path, at up to five times its speed. Barriers may overlap."""
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 4))
    goal = np.eye(n)[0] * random.uniform(0, 6)
    obstacles = []
    for _ in range(random.integers(1, 4)):
        time = random.uniform(2, 10)
        aim = goal * min(time / 6, 1) + random.normal(0, 0.2, n)
        velocity = random.normal(size=n)
        velocity *= random.uniform(0.5, 5) / np.linalg.norm(velocity)
        there, away = aim - time * velocity, aim + random.uniform(0, 3) * velocity
        motions = (
            {"center": there.tolist(), "velocity": velocity.tolist()},
            {"path": [[0, *there], [time + 1, *away], [time + 6, *(away + random.normal(0, 4, n))]]},
            {"path": [[0, *there], [time + 1, *away], [2 * time + 2, *there]], "loop": True},
        )
        obstacles.append({"radius": random.uniform(0.02, 0.6)} | motions[random.integers(3)])
    obstacles += [{"center": random.uniform(-6, 6, n).tolist(), "radius": 0.4} for _ in range(random.integers(3))]
    pull = {"cruise_speed": 1.0} if random.random() < 0.5 else {}
    gains = {"k1": 0.3, "k2": 10 ** random.uniform(-2, 0.5), "tau": random.uniform(0.2, 1.5), "k_phi": 1.0}
    drag = {"kind": str(random.choice(["none", "linear", "ripple"])), "alpha": random.uniform(0, 1.8)}
    robot = {"start": [0] * n, "goal": goal.tolist(), "radius": random.uniform(0, 0.3), "mass": random.uniform(0.5, 3)}
    return mjnav.Scenario(
        duration=12,
        workspace_radius=80,
        gravity=[0, 0, -9.81 * random.integers(2)][:n],
        controller=gains | pull | {"mass_estimate": random.uniform(0, 2)},
        robots=[robot | ({} if drag["kind"] == "none" else {"drag": drag})],
        obstacles=obstacles,
    )


def is_guaranteed(seed: int) -> bool:
    try:
        return mjnav.check(world(seed)).certificate.margins is not None
    except mjnav.InputError:
        return False


def trial(seed: int) -> dict[str, float]:
    rollout = mjnav.run(world(seed))
    promise = mjnav.check(world(seed)).certificate
    assert promise.margins
    return {
        "diverged": rollout.verdict == "diverged",
        "collided": rollout.verdict == "collided",
        "came closer than guaranteed": rollout.min_clearance < promise.margins.least,
        "V passed its bound": rollout.lyapunov.max() > promise.legs[0].lyapunov,
        "V rose above its start": rollout.lyapunov.max() > rollout.lyapunov[0],
        "warned of coarse steps": rollout.lyapunov_rise > 0,
        "ratio": rollout.min_clearance / promise.margins.least,
    }


def measure() -> dict[str, object]:
    trials = on_all_cores(trial, list(itertools.islice(filter(is_guaranteed, itertools.count(1000)), _WORLDS)))
    ratios = [each.pop("ratio") for each in trials]
    counts: Counter[str] = Counter()
    for each in trials:
        counts.update({key: int(value) for key, value in each.items()})
    return dict(counts) | {"clearance over the guarantee, least": min(ratios), "and median": float(np.median(ratios))}
