"""Private: units. Values are converted to SI at the boundary, and everything inside is plain floats."""
