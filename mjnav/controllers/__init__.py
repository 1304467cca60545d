"""Sampled controllers: the protocol that a user's follows, the baselines, and the law as a plain object."""
