"""Private: calls into R, through reticulate."""
