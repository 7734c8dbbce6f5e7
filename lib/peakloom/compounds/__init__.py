"""From ions to compounds: which rows belong together, and each compound's mass and formula."""
