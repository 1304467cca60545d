"""The search for the worst hardware, one effect at a time, on which the goal is still reached."""
