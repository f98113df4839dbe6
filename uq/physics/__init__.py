"""Private: fluid properties, exchanger relations and published correlations."""
