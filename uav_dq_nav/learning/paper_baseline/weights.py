"""Algorithm 1's weights in the memory: a set for each task, since values do not carry over."""

from __future__ import annotations

import hashlib

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.errors import InputError
from uav_dq_nav.learning.paper_baseline.features import make_features
from uav_dq_nav.scenario.settings import Settings

MAX_TASKS = 16  # one more, and the set flown longest ago makes room


def stored_weights(
    memory: Memory, settings: Settings
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The memory's own arrays for this task: the weights (zero at first), and `[flights flown]`."""
    stored, key, learner = memory.weights, _task_key(settings), settings.learner
    shape = (2 if learner.double else 1, make_features(settings).size, learner.headings)
    # A memory keeps its arrays in order, so the task flown last goes to the end.
    for name, blank in ((key, shape), (f"{key}_flights", (1,))):
        array = stored[name] if name in stored else np.zeros(blank)
        if array.shape != blank or array.dtype != np.float64:  # compiled code checks no bounds
            raise InputError(f"memory: the weights for learner.kind {learner.kind} are damaged")
        stored.pop(name, None)
        stored[name] = array
    for name in list(stored)[: -2 * MAX_TASKS]:
        del stored[name]
    return stored[key], stored[f"{key}_flights"]


def _task_key(settings: Settings) -> str:
    """A digest of all that gives the weights their meaning: features, actions, goal and reward."""
    learner, mission, link = settings.learner, settings.mission, settings.link
    width = learner.kernel_width if learner.kind == "rbf" else 0
    task = (
        *(*settings.area, learner.nx, learner.ny, width, learner.double),
        *(learner.headings, mission.v_max, mission.dt),
        *(*mission.goal, mission.goal_radius),
        *(link.threshold, *link.limits, learner.gamma, learner.lambda_, learner.penalty),
    )
    text = " ".join(f"{float(number):.6f}" for number in task)
    return f"{learner.kind}_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
