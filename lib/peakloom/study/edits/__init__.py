"""The lines of an edits file: finding their rows, measuring what they ask, and changing the Result."""
