"""Fitting the latent distribution, and posteriors under it."""
