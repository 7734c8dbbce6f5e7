"""One module per command of the command line. Nothing here is public."""
