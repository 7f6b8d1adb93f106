"""The expected value of partial perfect information, by multilevel Monte Carlo."""
