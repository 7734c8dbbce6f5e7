"""TargetSearch's own files."""
