"""Private: the uq command."""
