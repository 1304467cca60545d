"""The typed scenario, its files, what is derived from it, and the theorems' assumptions."""
