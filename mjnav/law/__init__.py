"""The navigation law, as pure functions. Nothing here knows MuJoCo, files, or the true mass and drag."""
