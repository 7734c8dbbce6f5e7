"""Finding each target by its spectrum and its RI together, with windows that are measured from the runs."""
