"""What is known beforehand: target libraries, retention markers and known ions."""
