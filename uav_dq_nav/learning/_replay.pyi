import numpy as np
from numpy.typing import NDArray

def replay(
    q: NDArray[np.float32],
    onward: NDArray[np.float32],
    stale: NDArray[np.bool_],
    model: NDArray[np.float32],
    last_leg: NDArray[np.float32],
    neighbours: NDArray[np.int32],
    middle: NDArray[np.int32],
    seconds: NDArray[np.float32],
    order: NDArray[np.int32],
    sizes: tuple[int, ...],
    constants: tuple[float, ...],
    /,
) -> int: ...
