"""The guard: the last part of the control stage, which replaces a command that could lead to a collision."""
