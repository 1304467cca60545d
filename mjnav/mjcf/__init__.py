"""Every reader and writer of MJCF: `model` for anybody's, and `scene` for the scenes that hold a scenario."""
