"""The feature vectors φ(s) of Khamidehi and Sousa, section III-A, and a tabular one.

φ is nearly all zeros, so it is held as the indices of the other entries and their values.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.settings import Settings

FSR, RBF, TABULAR = range(3)
_KINDS = {"fsr": FSR, "rbf": RBF, "tabular": TABULAR}
_KERNEL_REACH = 6.0  # in μ; a kernel further off than this is under 2e-8, and is left out
_EDGE = 1e-6  # metres; steps often end on a cell's edge, and rounding must not pick the side

Phi = tuple[NDArray[np.uint32], NDArray[np.float64]]


class Axis(NamedTuple):
    """Cell k (from 0) begins, and kernel k is centred, at `low + k * spacing`."""

    low: float
    spacing: float
    cells: int
    active: int  # how many of this axis's features can be non-zero at once


class Features(NamedTuple):
    kind: int
    x: Axis
    y: Axis
    kernel_width: float  # μ, in spacings
    size: int


def make_features(settings: Settings) -> Features:
    learner = settings.learner
    kind = _KINDS[learner.kind]
    active = 2 * math.ceil(_KERNEL_REACH * learner.kernel_width) if kind == RBF else 1
    x_min, y_min, x_max, y_max = map(float, settings.area)
    nx, ny = learner.nx, learner.ny
    return Features(
        kind,
        Axis(x_min, (x_max - x_min) / nx, nx, min(active, nx)),
        Axis(y_min, (y_max - y_min) / ny, ny, min(active, ny)),
        float(learner.kernel_width),
        nx * ny if kind == TABULAR else nx + ny,
    )


def empty_phi(features: Features) -> Phi:
    active = 1 if features.kind == TABULAR else features.x.active + features.y.active
    return np.zeros(active, np.uint32), np.ones(active)


def set_phi(phi: Phi, features: Features, x: float, y: float) -> None:
    """Make `phi` hold φ(x, y). For FSR and RBF, that is [φˣ₁ … φˣ_Nx, φʸ₁ … φʸ_Ny]."""
    index, value = phi
    if features.kind == TABULAR:
        index[0] = cell(features.x, x) * features.y.cells + cell(features.y, y)
    elif features.kind == FSR:
        index[0] = cell(features.x, x)
        index[1] = features.x.cells + cell(features.y, y)
    else:
        first_x, first_y = first_kernel(features.x, x), first_kernel(features.y, y)
        for n in range(features.x.active):
            index[n] = first_x + n
            value[n] = kernel(features.x, first_x + n, features.kernel_width, x)
        for n in range(features.y.active):
            index[features.x.active + n] = features.x.cells + first_y + n
            value[features.x.active + n] = kernel(features.y, first_y + n, features.kernel_width, y)


def cell(axis: Axis, x: float) -> int:
    return min(max(math.floor((x - axis.low + _EDGE) / axis.spacing), 0), axis.cells - 1)


def first_kernel(axis: Axis, x: float) -> int:
    return min(max(cell(axis, x) + 1 - axis.active // 2, 0), axis.cells - axis.active)


def kernel(axis: Axis, k: int, width: float, x: float) -> float:
    x_k, mu = axis.low + k * axis.spacing, width * axis.spacing
    return math.exp(-((x - x_k) * (x - x_k)) / (2 * (mu * mu)))
