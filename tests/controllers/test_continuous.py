"""Continuous controllers in Python, against closed forms and against the built-in law."""

import math

import numpy as np
import pytest

import mjnav
from tests.helpers import EXPECTED, PLANTS, ROOT, case, sample_at, trip

OWN_LAW = f"{ROOT}/examples/own_law.py:MyLaw"
VARIANT = f"{ROOT}/examples/own_law_variant.py:WithDisturbanceEstimate"
SINGLE_ROBOT_CASES = ["slalom", "climb", "gusts", "charge", "saddle", "dense2d", "dense3d", "sampled_10hz"]
on_both_plants = pytest.mark.parametrize("plant", PLANTS)


class Spring:
    """A critically damped spring to the goal, with states whose solutions are known."""

    stiffness = 1.0
    tunable = {"stiffness": (0.5, 4)}  # noqa: RUF012

    def reset(self, task):
        self.task = task

    def initial_states(self):
        return {"sine": 0, "decay": np.arange(6.0).reshape(3, 2), "step": 0.0, "odometer": self.task.start}

    def dynamics(self, measurement, states):
        force = self.stiffness * (measurement.goal - measurement.position) - 2 * measurement.velocity
        rates = {"sine": math.cos(9 * measurement.time), "decay": -states["decay"], "odometer": measurement.velocity}
        return force - self.task.gravity, rates | {"step": float(measurement.time > 1.234)}


def assert_states_are_exact(rollout):
    time, states = rollout.time, rollout.channels
    np.testing.assert_allclose(states["sine"][:, 0], np.sin(9 * time) / 9, atol=1e-6)
    np.testing.assert_allclose(states["step"][:, 0], np.maximum(time - 1.234, 0), atol=1e-5)
    decay = np.exp(-time)[:, None, None] * np.arange(6).reshape(3, 2)
    np.testing.assert_allclose(states["decay"][:, -1], decay, atol=1e-6)
    np.testing.assert_allclose(states["odometer"], rollout.position, atol=1e-6)


def largest_gap(scenario, plant):
    built_in, own = mjnav.run(scenario, plant), mjnav.run(scenario, plant, OWN_LAW)
    assert own.verdict == built_in.verdict
    np.testing.assert_allclose(own.channels["mass"], built_in.mass_estimate, atol=1e-5)
    np.testing.assert_allclose(own.commanded_force, built_in.commanded_force, atol=0.02, rtol=0.01)
    return np.linalg.norm(own.position - built_in.position, axis=2).max()


@pytest.mark.slow
@on_both_plants
@pytest.mark.parametrize("name", SINGLE_ROBOT_CASES)
def test_the_example_follows_the_reference_solution(name, plant):
    until = min(EXPECTED[name]["until"], 10.0)  # the benchmark runs them for longer
    rollout = mjnav.run(case(name, duration=until, simulation__log_interval=1.0), plant, OWN_LAW)
    for sample in EXPECTED[name]["samples"][:2]:
        index = sample_at(rollout, sample["time"])
        np.testing.assert_allclose(rollout.position[index], sample["position"], rtol=0, atol=1e-5)
        np.testing.assert_allclose(rollout.channels["mass"][index], sample["mass_estimate"], rtol=0, atol=1e-5)
        np.testing.assert_allclose(rollout.channels["alpha"][index], sample["alpha_estimate"], rtol=0, atol=1e-5)
    assert rollout.certificate.margins is None


BALL = {"center": (-2.5, 0), "radius": 0.4}
EVENTS = [
    {"time": 0.505, "set": {"robots.mass": 2.0, "robots.goal": (-4, 3)}},
    {"time": 1.255, "set": {"hardware.force_limit": 0.5}},
]


@on_both_plants
@pytest.mark.parametrize(
    "keys",
    [
        {"hardware": {"obstacle_range": 0.2}, "controller": {"k2": 0.1}},
        {"hardware": {"lag": 0.002, "force_limit": 200}},
        {"hardware": {"rate": 200, "delay": 0.005, "position_noise": 0.001}, "controller": {"k2": 0.1}},
        {"obstacles": [BALL | {"velocity": (-0.2, 0)}]},
        {"robot": {"route": [(-3.5, 1)]}, "controller": {"cruise_speed": 1.0}},
        {"events": EVENTS},
        {"events": EVENTS, "hardware": {"rate": 200}},
    ],
    ids=["range", "lag", "ticks", "mover", "route", "events", "events on ticks"],
)
def test_the_example_is_the_law_with_other_features(keys, plant):
    assert largest_gap(trip(**{"duration": 2, "obstacles": [BALL]} | keys), plant) < 1e-5


@on_both_plants
def test_it_runs_together_with_a_users_force(plant):
    rollout = mjnav.run(trip((0, 0), (0, 0), duration=2), plant, Spring, force=lambda time, x, v: (1.0, 0.0))
    np.testing.assert_allclose(rollout.position[:, 0, 0], 1 - (1 + rollout.time) * np.exp(-rollout.time), atol=1e-6)
    failed = mjnav.run(trip(duration=2), plant, Spring, force=lambda time, x, v: (math.sqrt(0.5 - time), 0.0))
    assert failed.reason.startswith("At 0.5 s the force raised ValueError")


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["quadrotor", "wheeled"])
def test_the_example_drives_a_vehicle_as_the_law_does(vehicle):
    ends = ((0, 0, 0), (1, 1, 0.5)) if vehicle == "quadrotor" else ((0, 0), (2, 1))
    robot = {"vehicle": {} if vehicle == "quadrotor" else {"kind": "wheeled"}}
    scenario = trip(*ends, robot, duration=1, workspace_radius=9, controller={"k_v": 4})
    assert largest_gap(scenario, "mujoco") < 1e-5


def test_a_wheeled_robot_takes_continuous_twists_and_is_told_its_heading():
    class Circle:
        def initial_states(self):
            return {"turned": 0.0, "error": 0.0}

        def dynamics(self, measurement, states):
            return mjnav.Twist(0.3, 0.8), {
                "turned": measurement.turn_rate,
                "error": measurement.heading - states["turned"],
            }

    scenario = trip((0, 0), (3, 0), {"vehicle": {"kind": "wheeled"}}, duration=1)
    rollout = mjnav.run(scenario, controller=Circle)
    assert rollout.scenario.hardware.rate is None
    assert rollout.heading[-1, 0] > 0.5
    np.testing.assert_allclose(rollout.channels["turned"], rollout.heading, atol=0.01)
    assert abs(rollout.channels["error"]).max() < 0.01


@on_both_plants
def test_a_fleet_and_its_states_match_closed_forms(plant):
    robots = [{"start": (0, 0, 0), "goal": (1, 0, 2)}, {"start": (5, 0, 0), "goal": (5, 3, 0)}]
    rollout = mjnav.run(mjnav.Scenario(robots=robots, duration=3), plant, Spring)
    starts, goals = (np.array([robot[end] for robot in robots]) for end in ("start", "goal"))
    remaining = ((1 + rollout.time) * np.exp(-rollout.time))[:, None, None]
    np.testing.assert_allclose(rollout.position, goals + remaining * (starts - goals), atol=1e-6)
    np.testing.assert_allclose(
        rollout.force, goals - rollout.position - 2 * rollout.velocity + (0, 0, 9.81), atol=1e-12
    )
    assert_states_are_exact(rollout)
    assert rollout.scenario.hardware.rate is None
    assert np.isnan(rollout.mass_estimate).all()


def test_states_are_accurate_while_the_robot_is_at_rest():
    assert_states_are_exact(mjnav.run(trip((0, 0), (0, 0), duration=3), controller=Spring))


@on_both_plants
def test_on_ticks_the_states_advance_by_forward_euler(plant):
    rollout = mjnav.run(trip(duration=1, hardware={"rate": 10}), plant, Spring)
    ticks = np.minimum(np.floor(rollout.time * 10 + 1e-9), 9)
    np.testing.assert_allclose(rollout.channels["decay"][:, 0, 0, 1], 0.9**ticks, atol=1e-12)
    assert not rollout.heading.any()


def test_a_fixed_step_is_checked_with_a_fresh_controller():
    rollout = mjnav.run(trip(duration=1, simulation={"timestep": 0.01}), controller=Spring())
    assert rollout.steps == 100
    assert_states_are_exact(rollout)


@pytest.mark.slow
@on_both_plants
def test_a_large_and_late_jump_in_the_force_is_crossed(plant):
    class Pulse:
        def dynamics(self, measurement, states):
            return (1e5 * (20 < measurement.time < 20.2), 0), {}

    scenario = trip((0, 0), duration=20.3, workspace_radius=1e4, simulation={"log_interval": 1.0})
    assert mjnav.run(scenario, plant, Pulse).velocity[-1, 0, 0] == pytest.approx(2e4, rel=1e-4)


class ThinBarrier:
    """Coasts, but for a spring within 0.1 mm of any surface. It has no states."""

    def dynamics(self, measurement, states):
        near = measurement.surfaces(1e-4)
        return 1e10 * (1e-4 - near.clearance) @ near.normal, {}


@on_both_plants
@pytest.mark.parametrize(
    "keys",
    [
        {"obstacles": [{"center": (0, 0), "radius": 0.01}]},
        {"obstacles": [{"kind": "polygon", "vertices": [(0, -1), (0.01, -1), (0.01, 1), (0, 1)]}]},
        {"obstacles": [{"center": (1, 0), "radius": 0.01, "velocity": (-5, 0)}], "speed": 0},
    ],
    ids=["ball", "plate", "mover"],
)
def test_no_step_skips_a_thin_barrier(keys, plant):
    keys = dict(keys)
    robot = {"velocity": (keys.pop("speed", 5), 0), "radius": 0.01}
    rollout = mjnav.run(trip((-3, 0), (4, 3), robot, duration=1, workspace_radius=20, **keys), plant, ThinBarrier)
    assert rollout.min_clearance == pytest.approx(1e-4 - 5 / 1e5, rel=0.01)  # the spring stores the kinetic energy
    assert rollout.velocity[-1, 0, 0] == pytest.approx(-5 if robot["velocity"][0] else -10, rel=0.01)


@on_both_plants
@pytest.mark.parametrize("contacts", [False, True])
def test_a_controller_with_no_barrier_collides(plant, contacts):
    scenario = trip((-4, 0), duration=3, obstacles=[BALL], simulation={"contacts": contacts})
    rollout = mjnav.run(scenario, plant, Spring)
    assert rollout.verdict == "collided"


@on_both_plants
def test_a_barrier_that_fails_at_the_surface_is_not_taken_for_safe(plant):
    class TooWeak:
        def dynamics(self, measurement, states):
            return (-math.sqrt(measurement.surfaces(9).clearance.min()), 0), {}

    rollout = mjnav.run(trip((-4, 0), robot={"velocity": (5, 0)}, obstacles=[BALL]), plant, TooWeak)
    assert rollout.verdict == "diverged"
    assert rollout.reason.endswith("of obstacle 0: treat that as a collision.")


@pytest.mark.slow
def test_a_controller_that_counts_its_calls_is_told_to_be_pure(tmp_path):
    class Counting:
        calls = 0

        def dynamics(self, measurement, states):
            self.calls += 1
            return (1 / (self.calls < 50), 0), {}

    rollout = mjnav.run(trip(), controller=Counting)
    assert any("must be a pure function" in warning for warning in rollout.warnings)
    mjnav.save(rollout, tmp_path / "run")
    assert mjnav.read(tmp_path / "run").verdict == "diverged"


@pytest.mark.slow
def test_a_stiff_state_is_handed_to_the_implicit_solver():
    class Filter:
        def initial_states(self):
            return {"filtered": 1.0}

        def dynamics(self, measurement, states):
            return (0, 0), {"filtered": 1e6 * (math.cos(measurement.time) - states["filtered"])}

    rollout = mjnav.run(trip(duration=2), controller=Filter)
    np.testing.assert_allclose(rollout.channels["filtered"][:, 0], np.cos(rollout.time), atol=1e-4)
    assert rollout.steps < 5000


@pytest.mark.slow
def test_the_variant_finds_a_steady_disturbance():
    disturbance = {"amplitude": (2, -1), "frequency": (0, 0), "phase": (math.pi / 2,) * 2}
    scenario = trip(obstacles=[BALL], disturbance=disturbance, simulation={"log_interval": 1.0})
    rollout = mjnav.run(scenario, controller=VARIANT)
    assert rollout.verdict == "reached"
    np.testing.assert_allclose(rollout.channels["disturbance"][-1, 0], (2, -1), atol=0.01)
    assert mjnav.run(scenario).goal_error > 0.1


def faulty(answer=None, initial=None):
    """Return a controller that gives `answer()` after 0.75 s."""

    class Faulty:
        def initial_states(self):
            return {"a": 0.0, "b": np.zeros(2)} if initial is None else initial

        def dynamics(self, measurement, states):
            return answer() if measurement.time > 0.75 else ((1, 0), RATES)

    return Faulty


RATES = {"a": 1.0, "b": (1, 2)}
FAULTS = {
    "raised ZeroDivisionError": lambda: 1 / 0,
    "rates for ['a'], but its states are ['a', 'b']": lambda: ((0, 0), {"a": 0}),
    "rates for ['a', 'b', 'c']": lambda: ((0, 0), RATES | {"c": 0}),
    "rate of 'b' the shape (3,), but that state's shape is (2,)": lambda: ((0, 0), RATES | {"b": np.zeros(3)}),
    "rate of 'b' the shape ()": lambda: ((0, 0), RATES | {"b": 0.0}),
    "NaN or an infinity in the rate of 'a'": lambda: ((0, 0), RATES | {"a": math.nan}),
    "None as the rate of 'a'": lambda: ((0, 0), RATES | {"a": None}),
    "not a dictionary": lambda: ((0, 0), [0, 0, 0]),
    "not (force, rates)": lambda: (0.0, 0.0),
    "force of shape (3,)": lambda: ((0, 0, 0), RATES),
    "which has a NaN": lambda: ((0, math.nan), RATES),
}


@on_both_plants
@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_reported_with_its_time_and_the_log_is_kept(cause, plant):
    rollout = mjnav.run(trip(duration=1), plant, faulty(FAULTS[cause]))
    assert rollout.verdict == "diverged"
    assert rollout.reason.startswith("At 0.75 s the controller ")
    assert cause in rollout.reason
    np.testing.assert_allclose(rollout.channels["a"][:, 0], rollout.time, atol=1e-9)
    np.testing.assert_allclose(rollout.position[:, 0, 0], rollout.time**2 / 2 - 4, atol=1e-8)
    assert np.isfinite(rollout.force).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"hardware": {"rate": 100}},
        {"simulation": {"timestep": 0.01}},
        {"simulation": {"timestep": 0.01, "integrator": "Euler"}},
        {"robot": {"vehicle": {"kind": "wheeled"}}},
    ],
    ids=["ticks", "RK4", "Euler", "wheels"],
)
def test_an_exception_ends_every_kind_of_run(keys):
    rollout = mjnav.run(trip(duration=1, **keys), controller=faulty(lambda: 1 / 0))
    assert rollout.verdict == "diverged"
    assert rollout.time[-1] == pytest.approx(0.75, abs=0.011)
    assert any("1 / 0" in warning for warning in rollout.warnings)


@on_both_plants
@pytest.mark.parametrize(
    ("initial", "cause"),
    [
        ([1.0], "not a dictionary of states"),
        ({"a,b": 0}, "letters, digits and underscores"),
        ({"position": 0}, "rename it"),
        ({"mass_estimate": (0, 0)}, "rename it"),
        ({"a": "one"}, "neither a real number"),
        ({"a": math.inf}, "infinity in the initial value of 'a'"),
        ({"a": np.zeros(10**6)}, "lengthen simulation.log_interval"),
    ],
)
def test_bad_initial_states_end_the_run_at_once(initial, cause, plant):
    rollout = mjnav.run(trip(), plant, faulty(initial=initial))
    assert rollout.verdict == "diverged"
    assert rollout.reason.startswith("At 0 s the controller ")
    assert cause in rollout.reason


@on_both_plants
def test_ctrl_c_is_not_swallowed(plant):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mjnav.run(trip(duration=1), plant, faulty(interrupt))


@on_both_plants
def test_a_failure_that_only_a_trial_step_meets_does_not_end_the_run(plant):
    class Decay:
        def initial_states(self):
            return {"level": 1.0}

        def dynamics(self, measurement, states):
            rate = -200 * math.sqrt(states["level"]) ** 2 + 1 if measurement.time > 0.5 else 0.0
            return (0, 0), {"level": rate}

    rollout = mjnav.run(trip(duration=1), plant, Decay)
    assert rollout.time[-1] == 1
    assert rollout.channels["level"][-1, 0] == pytest.approx(1 / 200, abs=1e-5)


def test_a_sampled_controller_may_have_a_helper_named_dynamics():
    class Predictive:
        def dynamics(self, state):
            return state

        def control(self, measurement):
            return -self.dynamics(measurement.velocity)

    assert mjnav.run(trip(duration=0.01), controller=Predictive).scenario.hardware.rate == 500


@pytest.mark.slow
def test_states_are_saved_reopened_and_plotted(tmp_path):
    class Named(Spring):
        def initial_states(self):
            return super().initial_states() | {"mass_estimate": 0.5, "θ": 2.0}

        def dynamics(self, measurement, states):
            force, rates = super().dynamics(measurement, states)
            return force, rates | {"mass_estimate": 0, "θ": 0}

    rollout = mjnav.run(trip(duration=1), controller=Named)
    mjnav.save(rollout, tmp_path / "run", csv=True)
    reopened = mjnav.read(tmp_path / "run")
    assert reopened.channels.keys() == {"sine", "decay", "step", "odometer", "mass_estimate", "θ"}
    assert_states_are_exact(reopened)
    assert (reopened.mass_estimate == 0.5).all()
    assert {"robot0_decay_2_1", "robot0_θ"} <= set(
        (tmp_path / "run/log.csv").read_text("utf-8").split("\n")[0].split(",")
    )
    assert "odometer" in (tmp_path / "run/report.html").read_text("utf-8")
    with pytest.raises(mjnav.InputError, match="never imports code"):
        mjnav.run(reopened.scenario)
    assert mjnav.run(reopened.scenario, controller="adaptive").certificate.margins
    assert mjnav.run(reopened.scenario, controller=lambda _: (0, 0)).scenario.hardware.rate == 500


@pytest.mark.slow
def test_studies_run_it_as_a_single_run_does():
    scenario = trip(duration=1, obstacles=[BALL])
    sweep = mjnav.sweep(scenario, {"controller.parameters.k_d": [10, 50]}, controller=VARIANT, jobs=1)
    single = mjnav.run(scenario.updated({"controller.parameters.k_d": 50}), controller=VARIANT)
    assert sweep.outcomes[1].min_clearance == single.min_clearance != sweep.outcomes[0].min_clearance

    rollouts = mjnav.versus(scenario, ["adaptive", OWN_LAW]).rollouts
    np.testing.assert_allclose(rollouts["MyLaw"].position, rollouts["adaptive"].position, atol=1e-9)


class Sliding:
    def dynamics(self, measurement, states):
        return -3 * np.sign(measurement.velocity), {}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("mjnav.plants.batches._PYTHON_WINDOW", 3_000)


@pytest.mark.slow
@pytest.mark.usefixtures("impatient")
@on_both_plants
def test_a_controller_that_chatters_is_given_up(plant):
    """The robot stops at 1/3 s, and the force then changes sign on every step."""
    rollout = mjnav.run(trip(robot={"velocity": (1, 0)}), plant, Sliding)
    assert rollout.verdict == "diverged" and "chatters" in rollout.advice
    assert rollout.time[-1] == pytest.approx(1 / 3, abs=0.02) and rollout.steps < 2000


@pytest.mark.slow
@pytest.mark.usefixtures("impatient")
@on_both_plants
@pytest.mark.parametrize("hardware", [{}, {"rate": 50}])
def test_an_extra_force_that_chatters_is_given_up(plant, hardware):
    rollout = mjnav.run(trip(hardware=hardware), plant, force=lambda time, position, velocity: -50 * np.sign(velocity))
    assert rollout.verdict == "diverged" and "the extra force chatters" in rollout.advice
    assert rollout.steps < 2000


@pytest.mark.slow
@pytest.mark.usefixtures("impatient")
def test_a_pinch_is_given_up_and_not_taken_for_safe():
    """The two surfaces would both touch the robot at 2.1 s."""
    obstacles = [{"center": (1.5, 0), "radius": 0.5}, {"center": (-2, 0), "radius": 0.5, "velocity": (1, 0)}]
    scenario = trip((0, 0), (0, 0), {"radius": 0.2}, obstacles=obstacles, workspace_radius=30)
    rollout = mjnav.run(scenario, controller=OWN_LAW)
    assert rollout.verdict == "diverged" and 1.9 < rollout.time[-1] < 2.1
    assert "was pinched" in rollout.reason and rollout.reason.endswith("treat that as a collision.")
