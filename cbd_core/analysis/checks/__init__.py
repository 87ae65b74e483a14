"""Questions asked of a finished result: about one unit, and about how far to trust it."""
