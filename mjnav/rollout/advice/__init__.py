"""Advice for a run that does not end well: a short diagnosis, followed by flags that are to be applied together.

Nothing here simulates. The cause is read from the run, and the advised values come from `setup/tuning.py`.
"""
