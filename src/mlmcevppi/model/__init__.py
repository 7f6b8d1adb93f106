"""Private: what the user describes. The public names are those in `mlmcevppi`."""
