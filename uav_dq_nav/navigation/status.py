"""What the navigator tells its caller."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

NOT_STARTED = "not started"  # begins the reason of a flight that was refused


class Command(NamedTuple):
    """A velocity in the map frame, in m/s."""

    vx: float = 0.0
    vy: float = 0.0
    vz: float = 0.0


class State(str, Enum):
    IDLE = "idle"
    FLYING = "flying"
    ARRIVED = "arrived"
    ABORTED = "aborted"
    TIMEOUT = "timeout"


class Phase(str, Enum):
    """Finer than `State`, in which PAUSED and RETURNING are FLYING, and RETURNED is ABORTED."""

    IDLE = "idle"
    FLYING = "flying"
    PAUSED = "paused"
    RETURNING = "returning"
    ARRIVED = "arrived"
    RETURNED = "returned"
    ABORTED = "aborted"
    TIMEOUT = "timeout"


@dataclass(frozen=True)
class Status:
    """Times are in seconds, and are the navigator's own estimates for the latest flight."""

    state: State
    reason: str  # why the flight ended, or why the drone is not following its plan
    waiting_for: str  # "pose", "signal", "altitude", or empty
    outage: float  # the one now going on
    longest_outage: float
    total_outage: float
    outage_left: float  # until the nearer limit; infinite without one
    skipped_reports: int
    skipped_poses: int
    decisions: int
    shield_actions: int  # decisions at which the shield overruled the learner
    phase: Phase
    goal: tuple[float, float]
    home: tuple[float, float] | None  # where the flight began
    battery: float | None  # the share that is left; None while nothing tells
    headings: int = 0  # decisions at which a heading was flown
    table_headings: int = 0  # of those, the ones that the Q tables chose


@dataclass(frozen=True)
class Coverage:
    """The learned chance of outage at `x[i], y[j]`, on an evenly spaced grid."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    p_outage: NDArray[np.float64]
