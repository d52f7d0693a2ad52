"""`exposure`: the land and the people above the limit, and the zones where that is sure."""
