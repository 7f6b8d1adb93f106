"""Private: the compiled loops, which run without the GIL."""
