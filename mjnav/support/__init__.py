"""Utilities that are independent of robotics: files, text, numbers, validation and OpenGL."""
