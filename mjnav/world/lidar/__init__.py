"""A lidar, and what a robot makes of its scans: a map, a route, and the surfaces nearby."""
