from array import array
from collections.abc import Sequence

from .nodes import Nodes

RESULT_CODE: int

def assemble(
    graph: Nodes, order: array[int], inputs: dict[int, int], outputs: Sequence[int]
) -> tuple[array[int], array[int], list[int], int]: ...
