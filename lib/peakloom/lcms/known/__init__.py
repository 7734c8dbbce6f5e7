"""Using a table of known ions."""
