"""Private: turns statistics into what to sample next, and into the answer."""
