"""Other ways of crossing a planar sphere world, to be timed against."""

import os
from collections.abc import Callable

import mujoco
import numpy as np

import mjnav
from mjnav.plants.engine.export import export_scene


def _discs(scenario: mjnav.Scenario) -> tuple[np.ndarray, np.ndarray]:
    radii = np.array([obstacle.radius for obstacle in scenario.obstacles]) + scenario.robots[0].radius
    return np.array([obstacle.center for obstacle in scenario.obstacles]), radii


def numpy_callback(scenario: mjnav.Scenario) -> np.ndarray:
    """Run the law in NumPy in MuJoCo's control callback, with RK4 at 2 ms. Return the final position (m).

    Like a careful user's callback, it evaluates only the barriers that are in range.
    """
    (robot,), k = scenario.robots, scenario.controller
    centers, radii = _discs(scenario)
    centers, radii = np.vstack([centers, [0, 0]]), np.append(radii, scenario.workspace_radius - robot.radius)
    sides, goal = np.append(np.ones(len(radii) - 1), -1), np.array(robot.goal)
    squared_radii = radii**2

    def control(_: mujoco.MjModel, data: mujoco.MjData) -> None:
        x, v, (m_hat, alpha_hat) = data.qpos, data.qvel, data.act
        gradient, v_d_rate = 2 * k.k1 * (x - goal), -2 * k.k1 * v
        offsets = x - centers
        gaps = sides * (np.einsum("ij,ij->i", offsets, offsets) - squared_radii)
        for j in (gaps < k.tau).nonzero()[0]:
            z, offset = float(gaps[j]) / k.tau, offsets[j]
            p, dp, ddp = z**3 * (10 + z * (6 * z - 15)), 30 * (z * (1 - z)) ** 2, 60 * z * (1 - z) * (1 - 2 * z)
            slope, curvature = -sides[j] * dp / p**2 / k.tau, (2 * dp**2 / p - ddp) / (p * k.tau) ** 2
            gradient += 2 * k.k2 * slope * offset
            v_d_rate -= 2 * k.k2 * slope * v + 4 * k.k2 * curvature * offset.dot(v) * offset
        e_v = v + gradient
        data.ctrl[:2] = -k.k_phi * gradient + m_hat * v_d_rate - (k.k_v + 1.5 * alpha_hat) * e_v
        data.ctrl[2:] = -k.k_m * e_v.dot(v_d_rate), k.k_alpha * e_v.dot(e_v)
        data.qfrc_applied[:] = -robot.drag.alpha / 16 * np.sin(x.sum() / 2) * (np.exp(-np.abs(v)) + 1) * v

    spec = mujoco.MjSpec.from_string(export_scene(scenario, plain=True).xml)
    for _ in range(2):  # integrators for the estimates
        estimate = spec.add_actuator(target="robot0_x", trntype=mujoco.mjtTrn.mjTRN_JOINT)
        estimate.dyntype, estimate.gainprm[0] = mujoco.mjtDyn.mjDYN_INTEGRATOR, 0
    model = spec.compile()
    model.opt.timestep, data = 0.002, mujoco.MjData(model)
    data.act[:] = k.mass_estimate, k.alpha_estimate
    mujoco.set_mjcb_control(control)
    try:
        mujoco.mj_step(model, data, round(scenario.duration / 0.002))
    finally:
        mujoco.set_mjcb_control(None)
    return data.qpos.copy()


def cbfpy_trip(scenario: mjnav.Scenario, rate: float = 100) -> Callable[[], np.ndarray]:
    """Return a function that runs cbfpy's safety filter on a known double integrator, with no physics engine."""
    # The settings that cbfpy recommends for a CPU.
    os.environ.update(JAX_ENABLE_X64="1", XLA_FLAGS="--xla_cpu_multi_thread_eigen=false", OPENBLAS_NUM_THREADS="1")
    import cbfpy
    import jax.numpy as jnp

    (centers, radii), goal = _discs(scenario), np.array(scenario.robots[0].goal)

    class World(cbfpy.CBFConfig):
        def f(self, z):
            return jnp.concatenate([z[2:], jnp.zeros(2)])

        def g(self, z):
            return jnp.vstack([jnp.zeros((2, 2)), jnp.eye(2)])

        def h_2(self, z):
            return jnp.linalg.norm(z[:2] - centers, axis=1) - radii - 0.1

        def alpha(self, h):
            return 10 * h

        alpha_2 = alpha

    safety_filter = cbfpy.CBF.from_config(World(n=4, m=2)).safety_filter

    def trip() -> np.ndarray:
        state = np.array([*scenario.robots[0].start, 0, 0])
        for _ in range(round(scenario.duration * rate)):
            wanted = 20 * (2 * scenario.controller.k1 * (goal - state[:2]) - state[2:])
            state[2:] += np.asarray(safety_filter(state, wanted)) / rate
            state[:2] += state[2:] / rate
        return state[:2]

    return trip
