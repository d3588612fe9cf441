"""The command that Gazebo's multicopter controller takes. No ROS in here."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation


def body_command(
    velocity: Sequence[float], orientation: Sequence[float]
) -> tuple[float, float, float]:
    """A velocity east, north and up, in the drone's own frame.

    The controller turns a command by the whole attitude, so tilt is undone as well as yaw.
    `orientation` is x, y, z, w. If it or the velocity is unusable, the command is to hover.
    """
    if not (np.isfinite([*velocity, *orientation]).all() and np.linalg.norm(orientation) > 0.5):
        return 0.0, 0.0, 0.0
    forward, left, up = Rotation.from_quat(orientation).inv().apply(velocity)
    return float(forward), float(left), float(up)
