"""Plots, reports, videos and the viewer, all made from results alone."""
