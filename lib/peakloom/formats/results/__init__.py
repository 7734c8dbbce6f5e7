"""What Peakloom writes: result folders, exports and work files."""
