"""Fitting the simulated robot to the log of a real one."""
