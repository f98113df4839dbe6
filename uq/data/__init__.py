"""Private: users' files and the bundled datasets -> tables."""
