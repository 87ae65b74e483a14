"""Noise models, one to a file. docs/architecture.md says how to add one."""
