"""A described chart, drawn for the screen, as an image, or on a slide."""
