"""Private: marginals, copulas and blocks, and their law given what is learned."""
