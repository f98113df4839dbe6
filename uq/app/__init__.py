"""Private: `uq app`, a page that edits a study file and shows its results. It computes nothing itself."""
