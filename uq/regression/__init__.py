"""Private: fits and their statistics."""
