"""Readers of the files that other tools write: maps, tables, tracks and Gazebo worlds."""
