"""How the time of a run grows with the duration and the area of a pedestrian recording."""

import numpy as np

import mjnav
from benchmarks.cruise import ORDINARY
from benchmarks.meters import warm_seconds
from mjnav.formats.recorded_tracks import RecordedTracks

_PEOPLE, _ROWS = 30, 50
"""The number of people, and of rows for each, in a block of 20 m by 20 m and 20 s."""


def street(blocks: int, periods: int) -> mjnav.Scenario:
    """Return a scenario in which one block of people repeats `blocks` times northward and `periods` times in time."""
    random = np.random.default_rng(0)
    times = np.linspace(0, 20, _ROWS)
    walks = random.uniform(-10, 10, (_PEOPLE, 1, 2)) + (times[:, None] - 10) * random.normal(0, 0.5, (_PEOPLE, 1, 2))
    copies = [(40.0 * block, 20.0 * period) for block in range(blocks) for period in range(periods)]
    count = _PEOPLE * len(copies)
    recording = RecordedTracks(
        names=tuple(map(str, range(count))),
        person_indices=np.repeat(np.arange(count), _ROWS),
        timestamps=np.concatenate([np.tile(times + later, _PEOPLE) for _, later in copies]),
        is_in_frames=False,
        positions=np.concatenate([walks.reshape(-1, 2) + np.array([0, north]) for north, _ in copies]),
        radii=None,
    )
    return mjnav.Scenario(
        tracks={"file": recording},
        robots=[{"start": (-7, 0), "goal": (7, 0), "radius": 0.2}],
        controller={"cruise_speed": 1.2},
        hardware=ORDINARY,
        dwell=0,
        duration=20,
    )


def measure() -> dict[str, object]:
    def cost(scenario: mjnav.Scenario) -> float:
        assert mjnav.run(scenario).verdict == "reached"
        return warm_seconds(lambda: mjnav.run(scenario))

    base = cost(street(3, 3))
    return {
        "a trip in a recording ten times as long": cost(street(3, 30)) / base,
        "a trip among ten times the people, at the same density": cost(street(30, 3)) / base,
    }
