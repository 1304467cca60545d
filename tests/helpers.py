"""Small scenarios, and the command line, for the tests."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import mjnav
from mjnav.jit import table
from mjnav.law.control import COMMAND, evaluate

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
PLANTS = ["mujoco", "analytic"]


def case(name, /, **overrides):
    """A reference case. In the overrides' names a double underscore stands for a dot."""
    return mjnav.load(CASES / f"{name}.toml", {key.replace("__", "."): value for key, value in overrides.items()})


def trip(start=(-4, 0.2), goal=(4, 0), robot=None, **keys):
    """One robot, by default with an estimate that is right and quick gains."""
    controller = {"k1": 0.2, "mass_estimate": 1.0} | keys.pop("controller", {})
    robots = [{"start": start, "goal": goal} | (robot or {})]
    return mjnav.Scenario(**{"duration": 20, "robots": robots, "controller": controller} | keys)


def commands(setup, state, leg=0):
    result = table(COMMAND, len(state))
    evaluate(setup.law, leg, state, result)
    return result


def sample_at(rollout, time):
    (index,) = np.flatnonzero(rollout.time == time)
    return index


def python(*arguments, cwd=None, env=None):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, env=env)
