"""Private: what a study observes, and draws of the parameters that are weighted by its data."""
