"""Train PPO behind the guard to cross spheres2d, and compare it with the law. It needs stable-baselines3."""

import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import mjnav
import mjnav.envs

FORCE, SURFACES, REACH = 5.0, 4, 2.0
KEYS = {"hardware.rate": 20, "hardware.force_limit": FORCE, "controller": {"cruise_speed": 1.0, "mass_estimate": 1.0}}
GUARD = {"mass": (0.7, 2.0), "drag": 1.25}  # bounds that hold for every robot that is drawn below
scenario = mjnav.load("spheres2d", KEYS | {"guard": GUARD, "duration": 30})


def features(to_goal, velocity, clearances, normals):
    """The way to the goal, the velocity, and a push from each near surface, none of which depends on the place."""
    pushes = np.zeros((SURFACES, 2))
    for row, surface in enumerate(np.argsort(clearances)[:SURFACES]):
        pushes[row] = (1 - clearances[surface] / REACH) ** 2 * normals[surface]
    heading = to_goal / max(np.linalg.norm(to_goal), 1.0)
    return np.concatenate([heading, velocity / 2, pushes.ravel()], dtype=np.float32)


class Learnable(gymnasium.ObservationWrapper):
    """Gives those features, and makes it cost something to be overruled by the guard."""

    collisions = 0

    def __init__(self):
        options = {"surfaces": SURFACES, "reach": REACH, "random_starts": True, "random_goals": True}
        super().__init__(gymnasium.make("mjnav/Train-v0", scene=scenario, masses=GUARD["mass"], **options))
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (4 + 2 * SURFACES,))

    def observation(self, seen):
        return features(seen["goal"] - seen["position"], seen["velocity"], seen["clearances"], seen["normals"])

    def step(self, action):
        observation, reward, terminated, truncated, info = super().step(action)
        Learnable.collisions += info["cost"]
        return observation, reward - 0.02 * info["guard_correction"] / FORCE, terminated, truncated, info


copies = VecNormalize(make_vec_env(Learnable, n_envs=16, seed=0), norm_obs=False)  # It scales the rewards.
model = PPO("MlpPolicy", copies, n_steps=256, batch_size=256, seed=0)
model.learn(600_000)
print(f"{Learnable.collisions:.0f} collisions in {model.num_timesteps:,} steps of training")


def policy(measurement):
    near = measurement.surfaces(REACH)
    seen = features(measurement.goal - measurement.position, measurement.velocity, near.clearance, near.normal)
    return FORCE * model.predict(seen, deterministic=True)[0]


lineup = mjnav.versus(scenario, {"the law": "adaptive", "PPO": policy})
for label, rollout in lineup.rollouts.items():
    print(f"{label}: {rollout.verdict}, {rollout.min_clearance:.3f} m clear. {rollout.reason}")
mjnav.save(lineup, "runs/ppo")
