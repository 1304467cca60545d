"""The results of runs and studies, and the folders in which they are saved."""
