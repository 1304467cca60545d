"""The control stage: the protocol for a user's controller, the baselines, and the registry of controllers."""
