"""Where along a path the true level is under the threshold."""

from __future__ import annotations

import numpy as np
from numba import njit
from numpy.typing import NDArray

from uav_dq_nav.simulation.channels.channel import Channel

SAMPLE_SPACING = 0.25  # metres
_CLEAR_DB = 1000.0  # stands in for infinity, so that a crossing can be interpolated


def clearance(
    channel: Channel, threshold: float, points: NDArray[np.float64], flight: int
) -> NDArray[np.float64]:
    """The local mean less the threshold, in dB: negative in outage."""
    return np.maximum(channel.mean_level(points, flight) - threshold, -_CLEAR_DB)


def track_outages(
    channel: Channel, threshold: float, track: NDArray[np.float64], flight: int
) -> NDArray[np.float64]:
    """Rows of `from, to`, in seconds, along the straight lines between a track's `t, x, y`."""
    lengths = np.hypot(*np.diff(track[:, 1:], axis=0).T)
    pieces = np.maximum(np.ceil(lengths / SAMPLE_SPACING - 1e-6), 1)
    rows = np.concatenate([[0], np.cumsum(pieces)])
    t, x, y = (np.interp(np.arange(rows[-1] + 1), rows, column) for column in track.T)
    clear = clearance(channel, threshold, np.column_stack([x, y]), flight)
    return outage_spans(t, clear)


@njit(cache=True)
def outage_spans(t: NDArray[np.float64], clear: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows of `from, to` where `clear` is negative, taken as linear between its samples."""
    ends = np.empty(len(t) + 1)
    count = 0
    if clear[0] < 0:
        ends[0], count = t[0], 1
    for i in range(1, len(t)):
        if (clear[i] < 0) != (clear[i - 1] < 0):
            ends[count] = t[i - 1] + (t[i] - t[i - 1]) * clear[i - 1] / (clear[i - 1] - clear[i])
            count += 1
    if clear[-1] < 0:
        ends[count], count = t[-1], count + 1
    return ends[:count].copy().reshape(-1, 2)
