"""Private: the catalogue of published correlations."""
