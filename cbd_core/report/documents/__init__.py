"""A result in, the bytes of a file out."""
