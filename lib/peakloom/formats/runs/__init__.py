"""Raw runs: a reader per format, and the tidying that all share."""
