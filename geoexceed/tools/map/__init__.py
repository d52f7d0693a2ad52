"""`map`: the probability of exceedance in every cell, at points, and anywhere in regions."""
