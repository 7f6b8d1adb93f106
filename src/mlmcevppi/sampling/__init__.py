"""Private: turns a model and a range of blocks into mergeable statistics."""
