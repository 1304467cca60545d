"""What to change, when a run does not end well."""

import math

from mjnav.geometry.vector import in_space
from mjnav.law.shells import deepest_in_shell
from mjnav.rollout.log import Log
from mjnav.rollout.recorder import Recorder
from mjnav.scenario.assumptions import Finding
from mjnav.scenario.derive import rounded_up
from mjnav.scenario.model import LAWS
from mjnav.scenario.setup import Setup
from mjnav.scenario.timing import gains_for_the_route, settling_rate
from mjnav.world.clearance import clearance, name_of

SHORTEN_THE_STEP = "Shorten simulation.timestep, or leave it out so that the steps are error-controlled."


def _remedies(findings: list[Finding], *stakes: str) -> str:
    return " ".join(f"{f.evidence}. {f.remedy}." for f in findings if not f.holds and f.stake in stakes)


_HARDWARE_REMEDIES = {
    "rate": "raise hardware.rate",
    "delay": "shorten hardware.delay",
    "force_limit": "raise hardware.force_limit",
    "lag": "shorten hardware.lag",
    "position_noise": "lower hardware.position_noise",
    "velocity_noise": "lower hardware.velocity_noise",
    "obstacle_range": "raise hardware.obstacle_range",
}


def how_not_to_collide(recorder: Recorder, findings: list[Finding]) -> str:
    scenario = recorder.setup.scenario
    effects = [key for key in scenario.hardware.effects if key != "force_limit" or recorder.totals["saturated_time"]]
    if not effects and recorder.setup.vehicle:
        return (
            "The vehicle could not turn its thrust in time: slow it with a lower controller.k1, widen the shells with "
            "controller.tau, or raise the vehicle's tilt_limit_deg or thrust."
        )
    if not effects:
        return _remedies(findings, "safety", "comfort") or "Raise controller.k2 or controller.tau."
    gentler = (
        "soften the law with a lower controller.k1, k2 or k_v" if scenario.controller.name in LAWS else "retune it"
    )
    changes = ", ".join(_HARDWARE_REMEDIES[key] for key in effects)
    return f"The controller could not keep up: {changes}, or {gentler}. {_remedies(findings, 'comfort')}".strip()


def why_at_rest(setup: Setup, recorder: Recorder, log: Log, robot: int, findings: list[Finding]) -> tuple[str, str]:
    state = setup.initial_state
    state[:, :3] = in_space(log.position[-1])
    if setup.scenario.controller.name not in LAWS:
        return "its controller has stopped there", 'Retune the controller, or plan a way round with route = "auto".'
    if setup.scenario.controller.name == "frozen" and any(setup.scenario.gravity):
        return "its frozen mass estimate lets it sag", "Set controller.mass_estimate to the true mass, or let it adapt."
    if _sags(setup):
        return "the leak in the mass estimate lets it sag", _SAG_ADVICE
    if deepest_in_shell(setup.law, recorder.leg, state)[0] >= setup.law.gains.tau:
        return "the pull of the goal is too weak to move it", "Raise controller.k1, or the duration."
    against = name_of(setup.world, clearance(setup.world, state, robot)[1])
    if setup.scenario.robots[0].route:
        return f"it is held up by {against}", "Lower controller.tau or controller.k2, or add waypoints there."
    remedies = _remedies(findings, "convergence")
    cause = f"it is in a local minimum beside {against}" if remedies else f"it is on the saddle behind {against}"
    advice = remedies or "Set controller.escape = true, or move the start to one side."
    if len(setup.scenario.robots) == 1 and "route" not in advice:
        advice += ' Or plan a way round with route = "auto".'
    return cause, advice


_SAG_ADVICE = "Set controller.mass_prior near the true mass, lower controller.sigma_m, or raise controller.k_m."


def _sags(setup: Setup) -> bool:
    gains = setup.law.gains
    return any(setup.scenario.gravity) and gains.sigma_m > 0 and any(setup.truth["mass"] != gains.mass_prior)


def how_to_finish(setup: Setup, log: Log, robot: int, error: float) -> str:
    scenario = setup.scenario
    if scenario.controller.name not in LAWS:
        return "Raise duration, or retune the controller."
    if scenario.robots[0].route and log.leader[-1] == 0:
        return f"{gains_for_the_route(setup)}."
    more = math.log(max(error / scenario.goal_tolerance, 2)) / settling_rate(setup)
    advice = f"Raise duration to {rounded_up(scenario.duration + 1.5 * more):g} or more, or raise controller.k1."
    if _sags(setup):
        return f"{advice} The leak in the mass estimate also lets it sag. {_SAG_ADVICE}"
    if scenario.disturbance and any(scenario.disturbance.amplitude):
        return f"{advice} The disturbance never lets it settle: raise goal_tolerance or controller.k_v."
    if any(scenario.gravity) and abs(log.mass_estimate[-1, robot] / setup.truth["mass"][robot] - 1) > 0.01:
        return f"{advice} It is still learning its mass, which a larger controller.k_m speeds up."
    return advice


def how_to_converge(setup: Setup, findings: list[Finding]) -> str:
    """For a run whose numbers failed."""
    hardware = setup.scenario.hardware
    if setup.scenario.simulation.timestep:
        return SHORTEN_THE_STEP
    if hardware.force_limit and not hardware.rate:
        return "The estimates wound up while the force was saturated: set hardware.rate, or raise the force limit."
    return _remedies(findings, "comfort") or (
        "The equations are too stiff: lower controller.k_v or k2, or the initial speed, or raise controller.tau."
    )
