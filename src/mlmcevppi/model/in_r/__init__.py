"""Private: a model that is written in R."""
