"""Simulated data, where the true values and their distribution are known."""
