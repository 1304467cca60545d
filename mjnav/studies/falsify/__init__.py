"""The search for the case with the least clearance."""
