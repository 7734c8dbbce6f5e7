"""Which jobs a project has, what they are called, and which are up to date. Nothing here is public."""
