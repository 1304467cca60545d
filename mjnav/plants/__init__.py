"""What the law drives: the paper's ODE, and MuJoCo."""
