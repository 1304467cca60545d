"""Shapes, true clearance and neighbour search."""
