"""What a robot is: the paper's point mass, or a vehicle that MuJoCo simulates from its own MJCF.

A new kind of vehicle is a subclass of `Vehicle` or `GroundVehicle`, and a call of `register`.
"""

from typing import Annotated, Any

from pydantic import PlainValidator, SerializeAsAny

from mjnav.bodies.body import Body, GroundVehicle, PointMass, Vehicle
from mjnav.bodies.model_kinds import kind_of_model
from mjnav.bodies.multirotor import Multirotor
from mjnav.bodies.wheeled import Wheeled
from mjnav.errors import InputError
from mjnav.support.registry import Registry

__all__ = ["POINT_MASS", "AnyVehicle", "Body", "GroundVehicle", "Vehicle", "register", "vehicle_class"]

POINT_MASS = PointMass()
VEHICLES = Registry[type[Vehicle]](__name__, {"multirotor": Multirotor, "wheeled": Wheeled})
"""The registered classes, by their `kind`."""
_DEFAULT_KIND = "multirotor"


def register(vehicle: type[Vehicle]) -> type[Vehicle]:
    """Make a subclass of `Vehicle` available under the default of its `kind` field, and returns it."""
    VEHICLES[vehicle.model_fields["kind"].default] = vehicle
    return vehicle


def vehicle_class(kind: object = None) -> type[Vehicle]:
    """Return the registered class of this kind. Without a kind it is the multirotor."""
    kind = _DEFAULT_KIND if kind is None else kind
    if not isinstance(kind, str) or kind not in VEHICLES:
        raise InputError(f"kind must be {' or '.join(VEHICLES)}, not {kind!r:.60}")
    return VEHICLES[kind]


def _validated(keys: Any) -> Vehicle:
    """Return the vehicle that a table of keys describes."""
    if isinstance(keys, Vehicle):
        return keys
    if not isinstance(keys, dict):
        return vehicle_class().model_validate(keys)
    kind = keys["kind"] if "kind" in keys else kind_of_model(keys.get("model"))
    return vehicle_class(kind).model_validate(keys)


AnyVehicle = Annotated[SerializeAsAny[Vehicle], PlainValidator(_validated, json_schema_input_type=Multirotor | Wheeled)]
