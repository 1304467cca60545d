"""Reading and writing any MJCF. What a scene of mjnav's looks like is in `mjnav.plants.engine.mjcf`."""
