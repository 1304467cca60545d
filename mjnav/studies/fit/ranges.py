"""`--ranges-from`: the ranges of a saved fit, as the ranges of `falsify` or `tune`."""

import os
from collections.abc import Mapping
from pathlib import Path

from mjnav.errors import InputError
from mjnav.formats.xacro_files import xacro_forbidden
from mjnav.scenario.flags import changes, flags
from mjnav.scenario.model import Scenario
from mjnav.scenario.overrides import Notes
from mjnav.setup.prepare import prepare
from mjnav.studies.fit.body import LAG
from mjnav.studies.fit.folder import FIT
from mjnav.studies.search.ranges import RangeBounds
from mjnav.support.messages import note

_SHORTEST_LAG = 0.005


def shortest_lag(scenario: Scenario) -> float:
    """Return the shortest lag (s) to simulate. Below it, a fixed step is unstable and error control is very slow."""
    return max(_SHORTEST_LAG, prepare(scenario).scenario.simulation.timestep or 0.0)


def with_fitted_ranges(
    scenario: Scenario, bounds: RangeBounds | None, source: str | os.PathLike[str] | None
) -> tuple[Scenario, RangeBounds | None]:
    """Return the scenario with the fit's values, and the fit's ranges together with `bounds`, which take precedence.

    `source` is the folder of a fit, or its `fit.json`. If it is None, nothing changes.
    """
    if source is None or not isinstance(bounds or {}, Mapping):
        return scenario, bounds
    folder = Path(source).parent if Path(source).name == FIT.marker else Path(source)
    if not (folder / FIT.marker).is_file():
        raise InputError(f"--ranges-from {source}: it holds no {FIT.marker}: name the --out of mjnav fit")
    with xacro_forbidden():
        fit = FIT.read(folder)
    if type(fit.scenario.body) is not type(scenario.body):
        raise InputError(
            f"--ranges-from {source}: that fit is of a {fit.scenario.body.noun}, and this scene has a "
            f"{scenario.body.noun}: use its fitted.toml as the scene, or give the same robot with --robot"
        )
    messages = []
    settings = {
        key: value for key, value in fit.settings.items() if key != "hardware.rate" or not scenario.hardware.rate
    }
    if changes(scenario, settings):
        messages.append(note(f"The fit's values replace the scene's: {flags(scenario, settings)}."))
    unsearched = [key for key in fit.undetermined if key not in (bounds or {})]
    if unsearched:
        messages.append(
            f"The fit's log does not determine {', '.join(unsearched)}, so the search keeps to one value of each. "
            "Give a --range for any that you are unsure of."
        )
    scenario = scenario.updated(settings | {"notes": Notes([*scenario.notes, *messages])})
    ranges = fit.ranges
    if LAG in ranges:
        low, high = ranges[LAG]
        ranges[LAG] = max(low, shortest_lag(scenario)), high
    not_empty = {key: (low, high) for key, (low, high) in ranges.items() if low < high}
    return scenario, not_empty | dict(bounds or {})
