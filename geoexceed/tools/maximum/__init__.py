"""`maximum`: the whole distribution of each region's maximum."""
