"""`design`: the reading, or the cut in pollution, that keeps an area's risk acceptable."""
