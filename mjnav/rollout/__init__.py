"""The result of a run: its log, its margins, its verdict and its folder."""
