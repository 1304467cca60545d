"""The BARN challenge: its folder of worlds, its clock and its score."""
