"""`stations`: what is in the files, and which stations comply."""
