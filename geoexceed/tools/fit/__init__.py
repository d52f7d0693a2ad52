"""`fit`: a model for later runs, with the evidence for it."""
