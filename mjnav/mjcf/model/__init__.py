"""Reading, writing and comparing any MJCF model."""
