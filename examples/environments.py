"""The law as a policy, in Gymnasium and in dm_control. It needs the `gym` extra, and Python 3.12 or older."""

import gymnasium

import mjnav
import mjnav.envs

scenario = mjnav.load("spheres2d", {"hardware.rate": 500, "duration": 2})
law = mjnav.AdaptiveLaw(scenario)

env = gymnasium.make("mjnav/Navigate-v0", scene=scenario)
observation, info = env.reset(seed=0)
terminated = truncated = False
while not (terminated or truncated):
    force = law.step(observation["position"], observation["velocity"])
    observation, reward, terminated, truncated, info = env.step(force)
print(f"Gymnasium: cost {info['cost']:g}, least clearance {info['min_clearance']:.4f} m")

law.reset()
env = mjnav.envs.dm_control_env(scenario, seed=0)
step = env.reset()
while not step.last():
    step = env.step(law.step(step.observation["position"], step.observation["velocity"]))
print(f"dm_control: cost {step.observation['cost'][0]:g}, least clearance {env.task.info['min_clearance']:.4f} m")
