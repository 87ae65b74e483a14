"""The prior that averages over the priors that fit, in one coordinate. Start at `family.py`."""
