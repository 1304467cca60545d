"""One scenario on both plants: MuJoCo, and the paper's ODE."""
