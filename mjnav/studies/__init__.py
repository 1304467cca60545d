"""Studies: questions that take more than one run.

Each study has a folder. In it, `study.py` chooses the rollouts, `result.py` holds and describes the answer, `folder.py`
saves and reads it, and `view.py` with `report.html` draws it. Only the views import Matplotlib.
"""
