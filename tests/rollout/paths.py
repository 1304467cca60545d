"""Paths written down by hand, to be judged as if a plant had taken them."""

import numpy as np

from mjnav.law.tables import POSITION, VELOCITY
from mjnav.rollout.segments import TERMS, Segments, initial_plant_state


def one_step(setup, *paths, leg=0):
    """The whole duration as one step. A path is a robot's (x, y), each as coefficients in powers of time."""
    duration = setup.scenario.duration
    coefficients = np.zeros((1, *initial_plant_state(setup).shape, TERMS))
    for robot, path in enumerate(paths):
        for axis, position in enumerate(path):
            for column, terms in (POSITION, position), (VELOCITY, np.polynomial.polynomial.polyder(position)):
                coefficients[0, robot, column + axis, : len(terms)] = terms * duration ** np.arange(len(terms))
    return Segments(np.zeros(1), np.array([duration]), np.array([leg]), coefficients)
