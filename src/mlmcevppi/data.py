"""What a study observes. A study returns one of these, or a list or mapping of them.

They are independent given the parameters. An array of figures makes an observation for each entry.
"""

from .studies.observations import Custom, binomial, multinomial, normal, poisson, survival

__all__ = ["Custom", "binomial", "multinomial", "normal", "poisson", "survival"]
