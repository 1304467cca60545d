"""The assumptions that the safety guarantee rests on. Those about moving obstacles are in `movers.py`."""

from mjnav.controllers.settings import ControllerSettings
from mjnav.law.certificate import least_k_phi, max_inverse_jacobian
from mjnav.scenario.flags import Settings
from mjnav.scenario.hardware_effects import hardware_effect
from mjnav.setup.prepare import Setup
from mjnav.setup.spacing import needed_sensing
from mjnav.support.numbers import rounded_up
from mjnav.theorem.finding import NO_PROOF, Finding, with_flags

_NO_LEAKAGE: Settings = {"controller.sigma_m": 0.0, "controller.sigma_alpha": 0.0}


def drag_is_bounded(setup: Setup) -> Finding:
    """Test Assumption 1, that |f| <= alpha |v|."""
    unbounded = [index for index, robot in enumerate(setup.scenario.robots) if not robot.drag.is_bounded]
    if unbounded:
        evidence = f"Assumption 1 needs a bound |f| <= alpha |v|, and robot {unbounded[0]}'s quadratic drag has none"
    else:
        evidence = f"|f| <= alpha |v|, with alpha = {setup.truth['alpha'].max():.4g} N s/m"
    remedy = "To keep the guarantee, use linear, ripple or coulomb drag"
    return Finding("Drag is bounded, as Assumption 1 requires", "safety", not unbounded, evidence, remedy)


def k_phi_dominates_drag(setup: Setup) -> Finding:
    """Test that k_phi is high enough for V not to rise."""
    k_phi = setup.law.gains.k_phi
    needed = least_k_phi(setup.law, setup.truth)
    bound = "alpha/2" if max_inverse_jacobian(setup.law) == 1 else "alpha/2 sup|J^-1|^2"
    if k_phi > needed:
        evidence = f"k_phi = {k_phi:g} is above {bound} = {needed:.4g}"
    else:
        evidence = f"The drag is too strong: k_phi = {k_phi:g} is not above {bound} = {needed:.4g}"
    remedy = with_flags(setup, "Raise k_phi", {"controller.k_phi": rounded_up(needed * 1.001 or 1)})
    return Finding("k_phi is high enough for the drag", "safety", k_phi > needed, evidence, remedy)


def conditions_are_ideal(setup: Setup) -> Finding:
    """Test that nothing but the paper's law and drag acts, and that both estimates adapt."""
    scenario = setup.scenario
    remedies_by_cause = {}
    if scenario.disturbance and any(scenario.disturbance.amplitude):
        remedies_by_cause["a disturbance"] = "remove the disturbance"
    if any(scenario.wind) and setup.truth["alpha"].any():
        remedies_by_cause["wind"] = "remove the wind"
    if scenario.force:
        remedies_by_cause["an extra force"] = "run without that force"
    if setup.law.gains.sigma_m or setup.law.gains.sigma_alpha:
        remedies_by_cause["sigma-modification"] = "turn off sigma-modification"
    frozen_gains = [name for name in ("k_m", "k_alpha") if not getattr(scenario.controller, name)]
    if frozen_gains:
        remedies_by_cause["a frozen estimate"] = "let the estimates adapt"

    name = "The model has no term that raises V"
    if not remedies_by_cause:
        return Finding(name, "safety", True, "There is no disturbance, sigma-modification or frozen estimate", "")
    settings = _NO_LEAKAGE | {f"controller.{gain}": getattr(ControllerSettings(), gain) for gain in frozen_gains}
    if scenario.disturbance:
        settings["disturbance.amplitude"] = (0.0,) * scenario.dimension
    evidence = f"With {_listed(list(remedies_by_cause))}, the Lyapunov function V can rise"
    if scenario.force or "wind" in remedies_by_cause:  # These are what the run is meant to try.
        return Finding(name, "safety", False, evidence, NO_PROOF)
    remedy = with_flags(setup, f"To keep the guarantee, {_listed(list(remedies_by_cause.values()))}", settings)
    return Finding(name, "safety", False, evidence, remedy)


def controller_is_ideal(setup: Setup) -> Finding:
    """Test that the controller is the paper's law, with no hardware effect."""
    scenario = setup.scenario
    kind = scenario.controller_kind
    name = "The controller is the paper's law"
    if not kind.has_certificate:
        evidence = kind.why_uncertified or f"The theorem does not cover the controller {scenario.controller.name}"
        remedy = NO_PROOF
        if kind.is_the_law:
            settings = {"controller.name": "adaptive"} | _NO_LEAKAGE
            remedy = with_flags(setup, "To keep the guarantee, run the adaptive law", settings)
        return Finding(name, "safety", False, evidence, remedy)
    if not scenario.hardware.effects:
        return Finding(name, "safety", True, "It is continuous, with perfect sensing and unlimited force", "")

    needs, facts = [], []
    for key in scenario.hardware.effects:
        effect = hardware_effect(key)
        needs.append(effect.theorem_needs)
        facts.append(effect.wording.format(effect.quantity(getattr(scenario.hardware, key))))
    evidence = f"The theorem needs {_listed(list(dict.fromkeys(needs)))}, but this controller {_listed(facts)}"
    return Finding(name, "safety", False, evidence, NO_PROOF)


def bodies_are_covered(setup: Setup) -> Finding | None:
    """Report a body that the theorem does not cover. The analytic plant simulates a point mass, which it does cover."""
    for body in setup.vehicles:
        if not body.is_in_theorem:
            evidence = f"The theorem needs a force-driven sphere, but the scenario has a {body.noun}, {body.handicap}"
            return Finding("The robot is a force-driven sphere", "safety", False, evidence, NO_PROOF)
    return None


def obstacles_are_covered(setup: Setup) -> Finding | None:
    """Report a source of obstacles that the theorem does not cover, or that the robot is not fully told of."""
    if setup.scenario.map_is_belief:
        evidence = "The theorem assumes that the obstacles are known, but the robot knows only a map of them"
        return Finding("The obstacles are known", "safety", False, evidence, NO_PROOF)
    for source in setup.scenario.sources:
        if not source.is_in_theorem or source.as_known() is not source:
            evidence = f"The theorem does not cover the obstacles of a {source.noun}"
            return Finding("The theorem covers the obstacles", "safety", False, evidence, NO_PROOF)
    return None


def fleet_senses_far_enough(setup: Setup) -> Finding | None:
    """Test Assumption 4, that robots sense each other wherever the barriers between them act."""
    r_bar = setup.scenario.fleet.spacing
    if len(setup.scenario.robots) == 1 or r_bar is None:
        return None
    sensing = setup.law.fleet.sensing_radius
    needed = needed_sensing(setup.scenario, r_bar, setup.law.gains.tau)
    name = "Robots sense as far as their barriers reach, as Assumption 4 requires"
    if sensing >= needed:
        evidence = f"fleet.sensing_radius is {sensing:g} m; the barriers reach {needed:.4g} m"
    else:
        evidence = f"Robots sense each other within {sensing:g} m, but their barriers reach {needed:.4g} m"
    remedy = with_flags(setup, "Raise the sensing radius", {"fleet.sensing_radius": rounded_up(needed, 3)})
    return Finding(name, "safety", sensing >= needed, evidence, remedy)


def _listed(items: list[str]) -> str:
    """Join phrases as in "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
