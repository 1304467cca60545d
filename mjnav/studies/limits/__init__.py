"""How poor the hardware can get, one effect at a time, before a scene is no longer reached."""
