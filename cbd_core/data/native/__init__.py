"""The readers that may crash or run away. They run as a program of their own, one file at a time.

To start quickly, it imports neither pandas nor Arrow unless the format needs them.
"""
