"""Private: files in."""
