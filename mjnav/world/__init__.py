"""Where obstacles come from, the true clearance to them, and what a robot knows of them."""
