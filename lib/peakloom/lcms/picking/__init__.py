"""From one run's points to its peaks."""
