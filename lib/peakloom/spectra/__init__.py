"""MS2: linking scans to features, merging them, and searching libraries. Nothing here is public."""
