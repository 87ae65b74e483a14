"""The sidebar of the analysis pages."""
