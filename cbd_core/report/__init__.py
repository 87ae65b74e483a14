"""A result as sentences, charts and documents."""
