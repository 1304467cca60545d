"""What to change, when a run does not end well: a short diagnosis, and then flags that are to be applied together.

Nothing here simulates. The cause is read from the run, and the values come from `scenario.tuning`.
"""
