"""Kriging from nearest neighbours, for networks too large to solve at once."""
