"""A run's headline and main figures. Clearances are rounded down, and errors, speeds and forces up."""

from typing import TYPE_CHECKING

from mjnav.rollout.guarding import guard_figures
from mjnav.support.description import Description, KeyFigure, Tone
from mjnav.support.numbers import ceiled, floored, number
from mjnav.support.text import listed
from mjnav.theorem.guarantee import Certificate, guarantee_figure, without_lost_guarantee
from mjnav.world.sources import with_unchecked

if TYPE_CHECKING:
    from mjnav.rollout.result import Rollout

_CONTRADICTED = Certificate(void_because=("The clearance reached zero, which the theorem rules out",))


def describe_rollout(rollout: "Rollout") -> Description:
    """Return the description of one run."""
    scenario = rollout.scenario
    subject = f"{scenario.name} · {plant_name(rollout)} plant · controller {scenario.controller.name}"
    if rollout.is_audit:
        subject = f"{scenario.name} · a recorded run"
        figures = [*_clearances(rollout), *_sampling(rollout), _guarantee(rollout), *_motion(rollout)]
    elif rollout.verdict == "diverged":
        figures = [_guarantee(rollout)]  # nothing that was measured can be trusted
    else:
        guard = guard_figures(rollout)
        figures = [*_clearances(rollout), _guarantee(rollout), *guard, *_motion(rollout), *_forces(rollout)]
    return Description(
        subject=subject,
        label="verdict",
        headline=headline_of(rollout),
        tone=tone_of(rollout),
        sentences=[rollout.reason],
        advice=rollout.advice,
        figures=figures,
        warnings=without_lost_guarantee(rollout.warnings, rollout.certificate),
    )


def headline_of(rollout: "Rollout") -> str:
    """Return the verdict, together with any solids that it does not account for."""
    if rollout.is_audit and rollout.unchecked:
        return f"{rollout.verdict.value}, but not checked: {listed(rollout.unchecked)}"
    return with_unchecked(rollout.verdict.value, rollout.unchecked)


def tone_of(*rollouts: "Rollout") -> Tone:
    """Return "bad" if any run collided, and "good" only if all reached their goals with every solid checked."""
    if any(rollout.verdict == "collided" for rollout in rollouts):
        return "bad"
    if all(rollout.verdict == "reached" and not rollout.unchecked for rollout in rollouts):
        return "good"
    return "caution"


def plant_name(rollout: "Rollout") -> str:
    """Return what was simulated, as it is named in the middle of a sentence."""
    if rollout.is_audit:
        return "recorded"
    if rollout.scenario.robots[0].vehicle:
        return "vehicle" if rollout.vehicle else "point mass"
    return "MuJoCo" if rollout.plant == "mujoco" else rollout.plant


def shown_certificate(rollout: "Rollout") -> Certificate:
    """Return the run's certificate, unless the run itself disproves it."""
    if rollout.certificate.margins and rollout.min_clearance <= 0:
        return _CONTRADICTED
    return rollout.certificate


def clearance_basis(rollout: "Rollout") -> str:
    """Return a sentence on which shape a vehicle's clearance is measured from. It is empty for a plain sphere."""
    robot = rollout.scenario.robots[0]
    if not robot.vehicle:
        return ""
    if not rollout.vehicle:
        return f"It is measured from the paper's point mass, of radius {robot.radius:g} m: no vehicle was simulated."
    if rollout.vehicle.footprint and rollout.vehicle.model.moving_joints:
        return "It is measured from the vehicle's footprint, with each jointed part in its actual pose."
    if rollout.vehicle.footprint:
        return "It is measured from the vehicle's footprint."
    return f"It is measured from the vehicle's bounding sphere, of radius {robot.radius:g} m."


def logs_drive_input(rollout: "Rollout") -> bool:
    """Return whether the logged force is the input of a vehicle's drive loop, and not a force on the vehicle."""
    return rollout.vehicle is not None and rollout.vehicle.stepping.evaluates_once


def _is_fleet(rollout: "Rollout") -> bool:
    return len(rollout.arrival_times) > 1


def _clearances(rollout: "Rollout") -> list[KeyFigure]:
    """Return the minimum clearance to anything and, in a fleet, between robots."""
    where = f"to {rollout.min_clearance_against} at {rollout.min_clearance_time:.2f} s"
    if _is_fleet(rollout):
        where = f"robot {rollout.min_clearance_robot} {where}"
    explanation = "The minimum along the whole path, rounded down."
    if rollout.min_clearance < 0:
        explanation += " Below zero, the bodies overlap."
    figures = [KeyFigure("min clearance", f"{floored(rollout.min_clearance, 4)} m", where, explanation)]
    if _is_fleet(rollout):
        figures.append(KeyFigure("between robots", f"{floored(rollout.min_robot_clearance, 4)} m"))
    return figures


def _sampling(rollout: "Rollout") -> list[KeyFigure]:
    """Return how much nearer an audited robot may have come between its poses, unless it collided."""
    if rollout.min_clearance <= 0:
        return []
    explanation = "An estimate, from twice the acceleration that the poses show. It leaves out errors of localisation."
    margin = f"{ceiled(rollout.sampling_margin, 2)} m"
    return [KeyFigure("sampling", margin, "how much nearer the robot may have come between two poses", explanation)]


def _guarantee(rollout: "Rollout") -> KeyFigure:
    """Return what the theorem guarantees for the whole run."""
    certificate = shown_certificate(rollout)
    figure = guarantee_figure(certificate)
    if certificate.margins and rollout.scenario.robots[0].vehicle:
        figure = figure._replace(detail="for the point mass alone, and not for the vehicle")
    if certificate.legs and (_is_fleet(rollout) or rollout.scenario.robots[0].route):
        legs = "It is the minimum over the legs of this run: only the first leg's is known beforehand."
        return figure._replace(explanation=f"{figure.explanation} {legs}")
    return figure


def _motion(rollout: "Rollout") -> list[KeyFigure]:
    """Return the goal error, the speed and the length of the path."""
    end = f"at {number(rollout.time[-1], 4)} s"
    total = ""
    figures = []
    if _is_fleet(rollout):
        end = f"the worst robot's {end}"
        total = "all robots together"
        arrived = sum(time is not None for time in rollout.arrival_times)
        figures.append(KeyFigure("arrived", f"{arrived} of {len(rollout.arrival_times)} robots"))
    return [
        *figures,
        KeyFigure("goal error", f"{ceiled(rollout.goal_error)} m", end),
        KeyFigure(
            "speed",
            f"{number(rollout.mean_speed)} m/s mean",
            f"{ceiled(rollout.top_speed)} m/s top",
            "The mean is over the time until arrival, or else the whole run. The top speed is at the logged instants.",
        ),
        KeyFigure("path length", f"{number(rollout.path_length)} m", total),
    ]


def _forces(rollout: "Rollout") -> list[KeyFigure]:
    """Return the peak force, the effort and the time spent saturated."""
    total = "all robots together" if _is_fleet(rollout) else ""
    peak = KeyFigure("peak force", f"{ceiled(rollout.peak_force, 4)} N")
    if logs_drive_input(rollout):
        explanation = "The drive turns this force into a speed and a turn rate. It is not the force at the wheels."
        peak = peak._replace(detail="commanded to the drive", explanation=explanation)
    figures = [
        peak,
        KeyFigure("effort", f"{number(rollout.effort)} N²s", total, "The integral of the squared force over time."),
    ]
    if rollout.saturated_time:
        explanation = "The time for which the controller asked for more than the robot could give."
        saturated_time = f"{ceiled(rollout.saturated_time)} s of {number(rollout.time[-1], 4)} s"
        figures.append(KeyFigure("saturated", saturated_time, explanation=explanation))
    return figures
