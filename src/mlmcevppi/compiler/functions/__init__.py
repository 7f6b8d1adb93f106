"""How each family of functions is written with the tape's few operations.

Importing a module registers its rules.
"""

from . import (  # noqa: F401
    creation,
    elementary,
    indexing,
    interpolation,
    labelled,
    lookups,
    matrices,
    products,
    python,
    rearranging,
    reductions,
    special,
    survival,
)
