"""Models and samplers that are written in R, and reached through reticulate."""
