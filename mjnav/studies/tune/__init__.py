"""The search for the fastest gains that keep a margin."""
