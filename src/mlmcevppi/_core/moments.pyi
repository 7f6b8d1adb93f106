import numpy as np

from .._arrays import Floats, Integers, Records

MOMENTS: np.dtype[np.void]

def merge_in_order(total: Records, blocks: Records) -> None: ...
def add_meetings(met: Floats, blocks: Integers) -> Floats: ...
