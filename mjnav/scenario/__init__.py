"""The keys of a scenario, and the files that hold them."""
