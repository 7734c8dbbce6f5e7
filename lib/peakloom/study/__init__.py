"""A whole study: its stages and their order."""
