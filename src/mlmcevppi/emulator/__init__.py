"""A cheap stand-in for a model, fitted to its runs, and the stand-in's conditional means."""
