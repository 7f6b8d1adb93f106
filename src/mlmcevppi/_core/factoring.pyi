from array import array
from collections.abc import Sequence

from .nodes import Nodes

def factor_sums(graph: Nodes, order: array[int], outputs: Sequence[int]) -> bool: ...
