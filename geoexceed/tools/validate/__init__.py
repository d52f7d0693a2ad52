"""`validate`: predict each station's readings without it, and score the predictions."""
