"""Where along a path the true level is under the threshold."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.simulation.channels.channel import Channel

SAMPLE_SPACING = 0.25  # metres
_CLEAR_DB = 1000.0  # stands in for infinity, so that a crossing can be interpolated


def clearance(
    channel: Channel, threshold: float, points: NDArray[np.float64], flight: int
) -> NDArray[np.float64]:
    """The local mean less the threshold, in dB: negative in outage."""
    return np.maximum(channel.mean_level(points, flight) - threshold, -_CLEAR_DB)


def pieces_of(steps: NDArray[np.float64]) -> NDArray[np.int64]:
    """Into how many pieces each straight step is cut for sampling."""
    lengths = np.linalg.norm(steps, axis=1)
    return np.maximum(np.ceil(lengths / SAMPLE_SPACING - 1e-6), 1).astype(np.int64)


def sampled(track: NDArray[np.float64]) -> NDArray[np.float64]:
    """Rows of time and place, with more of them on the straight lines between."""
    rows = np.concatenate([[0], np.cumsum(pieces_of(np.diff(track[:, 1:], axis=0)))])
    return np.column_stack([np.interp(np.arange(rows[-1] + 1), rows, column) for column in track.T])


def track_outages(
    channel: Channel, threshold: float, track: NDArray[np.float64], flight: int
) -> NDArray[np.float64]:
    """Rows of `from, to`, in seconds, along a track of `t, x, y` or `t, x, y, z`."""
    samples = sampled(track)
    t, clear = samples[:, 0], clearance(channel, threshold, samples[:, 1:], flight)
    lost = clear < 0
    i = np.flatnonzero(lost[:-1] != lost[1:])
    crossings = t[i] + (t[i + 1] - t[i]) * clear[i] / (clear[i] - clear[i + 1])
    return np.concatenate([t[:1][lost[:1]], crossings, t[-1:][lost[-1:]]]).reshape(-1, 2)
