"""The true world: the sources of obstacles, and the clearance to them."""
