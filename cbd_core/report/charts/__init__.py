"""A result in, a figure out. Data is binned here, so a figure's size does not grow with it."""
