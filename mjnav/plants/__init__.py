"""The plants, which are the simulated systems that a controller drives: the paper's ODE, and MuJoCo."""
