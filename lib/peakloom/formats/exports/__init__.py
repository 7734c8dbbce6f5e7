"""A result as files for other software."""
