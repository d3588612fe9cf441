"""The command that Gazebo's multicopter controller takes. No ROS in here."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

MAX_CLIMB = 3.0  # m/s
_ALTITUDE_GAIN = 0.5  # 1/s; a quarter of the bandwidth of the drone's velocity loop


def body_command(
    velocity: Sequence[float], altitude_error: float, orientation: Sequence[float]
) -> tuple[float, float, float]:
    """Fly east and north at `velocity` and close the altitude error, in the drone's own frame.

    The controller turns a command by the whole attitude, so tilt is undone as well as yaw.
    `orientation` is x, y, z, w. If it or the altitude is unusable, the command is to hover.
    """
    if not (
        np.isfinite([altitude_error, *orientation]).all() and np.linalg.norm(orientation) > 0.5
    ):
        return 0.0, 0.0, 0.0
    climb = np.clip(_ALTITUDE_GAIN * altitude_error, -MAX_CLIMB, MAX_CLIMB)
    forward, left, up = Rotation.from_quat(orientation).inv().apply([*velocity, climb])
    return float(forward), float(left), float(up)
