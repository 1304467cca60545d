"""The formulas for a barrier, against the repulsion that the law itself computes."""

import numpy as np
import pytest

from mjnav.gains import formulas
from mjnav.gains.derivation import strongest_repulsion
from mjnav.setup.prepare import prepare
from tests.helpers import trip

SPEED, TAU, CONTACT_DISTANCE = 1.3, 0.6, 0.5


def repulsion_at(clearance, k2):
    law = prepare(trip(obstacles=[{"center": (0, 0), "radius": 0.4}], controller={"k2": k2, "tau": TAU})).law
    return strongest_repulsion(law, np.array([[[CONTACT_DISTANCE + clearance, 0.0, 0.0]]]))


@pytest.mark.parametrize("depth", [0.2, 1 / 3, 0.8])
def test_a_barrier_of_the_derived_height_cancels_the_attraction_at_the_standoff(depth):
    k2 = formulas.k2(SPEED, TAU, CONTACT_DISTANCE, depth)
    clearance = np.sqrt(CONTACT_DISTANCE**2 + depth * TAU) - CONTACT_DISTANCE
    assert repulsion_at(clearance, k2) == pytest.approx(SPEED)
    assert formulas.standoff(k2, SPEED, TAU, CONTACT_DISTANCE) == pytest.approx(clearance, abs=1e-3)


def test_a_barrier_acts_only_within_its_shell():
    thickness = formulas.shell_thickness(TAU, CONTACT_DISTANCE)
    assert repulsion_at(0.99 * thickness, 1.0) > 0 == repulsion_at(1.01 * thickness, 1.0)
    assert formulas.tau(thickness, CONTACT_DISTANCE) == pytest.approx(TAU)
