"""Judging the log of a real run in a scene's world."""
