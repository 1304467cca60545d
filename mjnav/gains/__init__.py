"""The law's gains: their formulas, and their derivation from a cruise speed, the dynamics and the clearance."""
