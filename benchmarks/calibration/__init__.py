"""Whether stated probabilities hold, by simulation. See docs/calibration.md."""
