"""Estimates of real data, scored on data that they never saw."""
