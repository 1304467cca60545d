"""The BARN navigation challenge: its worlds, its timing and its score."""
