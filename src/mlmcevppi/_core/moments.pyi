import numpy as np

from .._arrays import Records

MOMENTS: np.dtype[np.void]

def merge_in_order(total: Records, blocks: Records) -> None: ...
