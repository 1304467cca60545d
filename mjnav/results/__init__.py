"""What runs and studies give back, and the folders that keep it."""
