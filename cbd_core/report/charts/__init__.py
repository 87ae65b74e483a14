"""Each chart, described once. Data is binned here, so a chart does not grow with it."""
