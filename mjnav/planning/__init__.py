"""The plan stage: where each robot should go next."""
