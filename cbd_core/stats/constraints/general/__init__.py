"""The general constraint."""
