"""Foundations that know nothing of robots: files, text, numbers, validation and OpenGL."""
