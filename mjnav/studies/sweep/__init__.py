"""Many rollouts: every combination of some keys' values, from each of many random starts."""
