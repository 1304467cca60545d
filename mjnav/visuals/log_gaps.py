"""The parts of an audited run that its log does not show. Pictures join their ends with a line, and must say so."""

import numpy as np

from mjnav.jit import Array
from mjnav.rollout.result import Rollout

GAP_LABEL = "motion unknown"


def gap_rows(rollout: Rollout) -> Array:
    """Return (gaps, 2): the rows of the rollout before and after each gap or jump."""
    if "log_gap" not in rollout.channels:
        return np.zeros((0, 2), int)
    return np.flatnonzero(rollout.channels["log_gap"][:-1, 0])[:, None] + [0, 1]
