"""Feeds a recorded flight to the navigator, and compares its commands with the recorded ones."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.memory_file import load_memory
from uav_dq_nav.formats.rosbag.bag import Decision, read_bag
from uav_dq_nav.formats.rosbag.messages import Event, Input, Request, Velocity
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.navigation.status import State
from uav_dq_nav.scenario.loader import Scenario, load_scenario

TOLERANCE = 1e-9  # m/s; another processor or NumPy may round the last bits differently


@dataclass(frozen=True)
class Difference:
    command: int  # counted from 1
    t: float
    recorded: Velocity
    replayed: Velocity

    def __str__(self) -> str:
        recorded, replayed = (
            ", ".join(f"{part:.10g}" for part in velocity)
            for velocity in (self.recorded, self.replayed)
        )
        return (
            f"command {self.command} at t = {self.t:.3f} s: "
            f"recorded ({recorded}), replayed ({replayed}) m/s"
        )


@dataclass(frozen=True)
class Replay:
    commands: int
    differing: int
    first_difference: Difference | None
    warnings: list[str]  # about a damaged bag
    memory: Memory  # the starting memory, with what was learned from the bag

    @property
    def identical(self) -> bool:
        return self.first_difference is None


def replay(
    scenario: Scenario | str | Path,
    bag: str | Path,
    seed: int = 0,
    memory: str | Path | None = None,
    topics: Mapping[str, str | None] | None = None,
) -> Replay:
    """Replay `bag` from the memory in the file `memory`, which is read and never written.

    `topics` names the `pose`, `signal` or `command` topic where the bag leaves it in doubt.
    """
    settings = (scenario if isinstance(scenario, Scenario) else load_scenario(scenario)).settings
    topics = {"command": None, **(topics or {})}
    recording = read_bag(Path(bag), topics, settings.safety.pose_timeout)
    navigator = Navigator(settings, seed, None if memory is None else load_memory(memory, settings))
    events = list(_without_repeats(recording.events))
    total = sum(isinstance(event, Decision) for event in events)
    tells_of_starts = any(isinstance(event, Request) for event in events)
    number = differing = 0
    first = None
    for event in events:
        if isinstance(event, Input):
            event.tell(navigator)
        if not isinstance(event, Decision):
            continue
        number += 1
        if not tells_of_starts:
            _guess_request(navigator, event, is_last=number == total)
        velocity = navigator.decide(event.t)
        if not math.dist(velocity, event.velocity) <= TOLERANCE:  # NaN differs too
            differing += 1
            first = first or Difference(number, event.t, event.velocity, velocity)
    navigator.stop("the bag has ended")
    return Replay(number, differing, first, recording.warnings, navigator.memory)


def _without_repeats(events: list[Event]) -> Iterator[Event]:
    """A separate recorder also hears the commands that the node repeats while it is late."""
    decided = None
    for event in events:
        if isinstance(event, Request):  # on sim time, it may bring a decision in the same instant
            decided = None
        elif isinstance(event, Decision):
            if event.t == decided:
                continue
            decided = event.t
        yield event


def _guess_request(navigator: Navigator, decision: Decision, is_last: bool) -> None:
    """Without the navigator's diagnostics, a bag shows only that it began to move, or ended."""
    if any(decision.velocity):
        if navigator.status.state is not State.FLYING:
            navigator.start(decision.t)
    elif is_last:
        navigator.stop()
