"""The MuJoCo plant: its scenes, its plugins and its stepping."""
