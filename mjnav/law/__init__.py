"""The navigation law, as pure functions. Nothing here knows MuJoCo, files, or the true mass and drag.

The whole package uses the paper's symbols, and docs/law.md gives their equations.

    d               the squared gap to an obstacle: |x - c|^2 - (r + r_obstacle)^2 (m^2). It is 0 at contact
    tau             the d below which an obstacle's barrier acts (m^2). That region is the barrier's *shell*
    beta            the barrier: 0 outside the shell, and unbounded at contact
    phi             the potential: k1 times the squared distance to the goal, plus k2 times the barriers
    v_d, e_v        the desired velocity -grad phi, and the error v - v_d (m/s)
    k_phi, k_v      the gains on grad phi and on e_v in the force
    alpha           the bound on the drag, |f| <= alpha |v| (N s/m)
    k_m, k_alpha    the adaptation gains of the estimates of the mass and of alpha
    V               the Lyapunov function. While it cannot rise, the robot cannot collide
    H, J            the map from the real world to the *model world*, where every obstacle is a sphere; its Jacobian

H differs from the identity only in a *collar*: a band around each non-spherical obstacle.
"""
