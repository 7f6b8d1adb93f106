"""Private: the user's function, its outcomes, cohorts, and the choice of engine."""
