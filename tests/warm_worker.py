"""Imported by the server that `forked_workers` forks from: it loads the modules and machine code of a rollout."""

import gc

import pytest  # noqa: F401 (multiprocessing imports the parent's main script in each child)

import mjnav.studies.trial
import tests.forked_workers  # noqa: F401
from tests.helpers import trip

mjnav.run(trip(duration=0.1))
gc.freeze()
