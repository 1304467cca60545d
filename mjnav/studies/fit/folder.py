"""Saving and reading the folder of `fit`."""

import math
from pathlib import Path

import numpy as np

from mjnav import __version__
from mjnav.jit import Array
from mjnav.results.folder import SCENARIO
from mjnav.results.json_files import Record, check_shapes, json_bytes, read_arrays, read_json, reading, typed
from mjnav.results.store import ResultKind
from mjnav.scenario.model import Scenario
from mjnav.scenario.toml_file import read_toml, scenario_files
from mjnav.studies.fit.result import TEST_HORIZONS, FittedRobot, FittedValue, PredictionError

FITTED = "fitted.toml"
REMEDY = "run mjnav fit again"
_EXAMPLES = "windows.npz"
_MODELS = ("before", "after", "kinematics")
_PLAIN_FIELDS = ("settings", "sensor_offset", "travel", "log", "until", "fitted_seconds", "tested_seconds", "warnings")


def _write(result: FittedRobot, folder: Path) -> None:
    for name, content in scenario_files(result.scenario).items():
        (folder / (FITTED if name == SCENARIO else name)).write_bytes(content)
    np.savez_compressed(folder / _EXAMPLES, **result.examples)  # type: ignore[arg-type]
    record: Record = {
        "values": result.values,
        "ranges": result.ranges,
        "undetermined": result.undetermined,
        **{name: getattr(result, name) for name in _MODELS},
        "horizons": TEST_HORIZONS.round(9).tolist(),
        **result.describe().record,
        **{name: getattr(result, name) for name in _PLAIN_FIELDS},
        "keys": result.keys,
        "scene": result.scenario.name,
        "mjnav": __version__,
    }
    (folder / FIT.marker).write_bytes(json_bytes(record))


def _read(folder: Path) -> FittedRobot:
    with reading(folder / FITTED, REMEDY):
        scenario = Scenario(**read_toml(folder / FITTED))
    with reading(folder / _EXAMPLES, REMEDY):
        examples = _checked_examples(read_arrays(folder / _EXAMPLES), scenario)
    with reading(folder / FIT.marker, REMEDY):
        record = read_json(folder / FIT.marker)
        errors: Record = {name: _prediction_error(record[name]) for name in _MODELS}
        result = FittedRobot(
            scenario=scenario,
            keys=[_fitted_value(each) for each in record["keys"]],
            examples=examples,
            **errors,
            **typed(FittedRobot, {name: record[name] for name in _PLAIN_FIELDS}),
        )
        # These two refuse damaged settings and figures while the file can be named.
        scenario.updated(result.settings)
        result.describe()
        _refuse_edits(result, record)
    return result


def _refuse_edits(result: FittedRobot, record: Record) -> None:
    """Raise `ValueError` if `values` or `ranges` was changed. A search reads neither, so it would ignore the change."""
    ranges = {key: list(ends) for key, ends in result.ranges.items()}
    if record["values"] != result.values or record["ranges"] != ranges:
        raise ValueError("its values or ranges were edited; a search takes others from --range")


def _checked_examples(arrays: dict[str, Array], scenario: Scenario) -> dict[str, Array]:
    """Return the windows that the report plots, or raise `ValueError` if they do not suit the scenario."""
    windows = arrays["is_consecutive"].size
    shapes: dict[str, tuple[int, ...]] = {"is_consecutive": (windows,), "time": (windows, len(TEST_HORIZONS))}
    pose_size = scenario.dimension + scenario.body.has_heading
    shapes |= dict.fromkeys(("recorded", *_MODELS), (*shapes["time"], pose_size))
    check_shapes(arrays, shapes)
    return {name: arrays[name] for name in shapes}


def _prediction_error(record: Record) -> PredictionError:
    error = PredictionError(**typed(PredictionError, record))
    if not {len(error.position_errors), len(error.heading_errors)} <= {0, len(TEST_HORIZONS)}:
        raise ValueError("it does not have an error for each horizon")
    return error


def _fitted_value(record: Record) -> FittedValue:
    if record["scene_value"] is None:  # JSON has no infinity.
        record = record | {"scene_value": math.inf}
    return FittedValue(**typed(FittedValue, record))


FIT: ResultKind[FittedRobot] = ResultKind(
    name="fit", result_type=FittedRobot, marker="fit.json", read=_read, write=_write, files=(FITTED, _EXAMPLES)
)
