"""From a scenario to the tables that a run needs."""
