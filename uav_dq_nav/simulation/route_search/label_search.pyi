import numpy as np
from numpy.typing import NDArray

# What is minimised.
LENGTH: int
LONGEST_OUTAGE: int
TOTAL_OUTAGE: int

def search(
    neighbours: NDArray[np.int32],
    lengths: NDArray[np.float64],
    outages: NDArray[np.float64],
    length_to_go: NDArray[np.float64],
    outage_to_go: NDArray[np.float64],
    objective: int,
    limits: tuple[float, float],
    tolerance: float,
    max_labels: int,
    /,
) -> tuple[list[int], float]:
    """The nodes of the best route from the last node but one to the last, and its cost.

    `neighbours[node, move]` is the node reached, or -1. `lengths` has the same shape, and `outages`
    a last axis more, as in `edge_outages.py`. The two `_to_go` are lower bounds for each node.
    Outages within `tolerance` count as equal.

    The cost is infinite if there is no route, and NaN if `max_labels` were too few to tell.
    """
