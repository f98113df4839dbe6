"""What the page shows: one file for each step. Users' text goes in as values, never as markup or props."""
