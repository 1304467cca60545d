"""Scenarios as MJCF, and back."""
