"""A folder per tool, whose `recipe.py` turns data into a result; and what the tools share."""
