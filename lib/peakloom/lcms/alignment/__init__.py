"""From the peaks of many runs to features."""
