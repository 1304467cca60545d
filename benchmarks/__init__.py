"""Measurements. Speed and memory are ratios within one run; nothing here is a test."""
