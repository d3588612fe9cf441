from numpy.typing import NDArray

def replay(
    q: NDArray,
    onward: NDArray,
    stale: NDArray,
    model: NDArray,
    last_leg: NDArray,
    neighbours: NDArray,
    middle: NDArray,
    seconds: NDArray,
    order: NDArray,
    sizes: tuple[int, ...],
    constants: tuple[float, ...],
    /,
) -> int: ...
