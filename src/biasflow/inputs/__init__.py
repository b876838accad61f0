"""Config models and table readers."""
