"""Every parameter that the navigator may know. The simulated world's are in `world.py`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

from shapely.geometry.base import BaseGeometry

from uav_dq_nav.scenario.airspace import Airspace
from uav_dq_nav.scenario.declaration import Point, parameter


@dataclass(frozen=True, kw_only=True)
class Mission:
    start: Point = parameter("Where flights begin, `[x, y]`; or give `start_geo`", unit="m")
    goal: Point = parameter("Where flights end, `[x, y]`; or give `goal_geo`", unit="m")
    start_geo: Point | None = parameter("The start as `[latitude, longitude]`", None, unit="deg")
    goal_geo: Point | None = parameter("The goal as `[latitude, longitude]`", None, unit="deg")
    goal_radius: float = parameter("This near the goal is arrived", 5.0, unit="m", above=0)
    altitude: float = parameter("Height above the ground", 100.0, unit="m", above=0, at_most=1e4)
    v_max: float = parameter("Top speed", 10.0, unit="m/s", at_least=0.1, at_most=200)
    dt: float = parameter(
        "δt, the time between decisions", 0.5, unit="s", at_least=0.02, at_most=600
    )
    max_accel: float | None = parameter(
        "What the navigator may ask of the vehicle, and counts on for braking",
        None,
        unit="m/s²",
        above=0,
    )
    timeout: float | None = parameter(
        "A flight this long ends as `timeout`; by default, eight crossings of the area's diagonal",
        None,
        unit="s",
        above=0,
    )
    altitude_range: Point | None = parameter(
        "`[lowest, highest]`: the heights that `dyna` may choose from",
        None,
        unit="m",
        above=0,
        at_most=1e4,
    )
    climb_rate: float = parameter(
        "Top speed up or down, beside `v_max` over the ground", 3.0, unit="m/s", above=0, at_most=50
    )
    on_abort: str = parameter(
        "What a flight does when it cannot reach the goal", "hold", choices=("hold", "return")
    )
    land: bool = parameter("The adapter asks the autopilot to land at the goal or at home", False)
    endurance: float | None = parameter("Time of flight on a full battery", None, unit="s", above=0)
    autopilot: str = parameter(
        "Whom `route.plan` is for; QGroundControl warns on upload if the vehicle's is another",
        "generic",
        choices=("generic", "px4", "ardupilot"),
    )

    @property
    def heights(self) -> Point:
        """The lowest and the highest that a flight may be."""
        return self.altitude_range or (self.altitude, self.altitude)


@dataclass(frozen=True, kw_only=True)
class Link:
    r_min: float | None = parameter(
        "Least rate, log2(1 + SINR), that counts as covered",
        None,
        unit="bit/s/Hz",
        above=0,
        at_most=100,
    )
    min_sinr_db: float | None = parameter("The same threshold as a SINR", None, unit="dB")
    min_rsrp_dbm: float | None = parameter("The same threshold as an RSRP", None, unit="dBm")
    max_outage: float | None = parameter(
        "T1, the longest unbroken outage allowed", None, unit="s", at_least=0
    )
    max_total_outage: float | None = parameter(
        "T2, the sum of outages allowed in a flight", None, unit="s", at_least=0
    )
    report_delay: float = parameter(
        "How much older a reading is than its stamp", 0.0, unit="s", at_least=0, at_most=30
    )

    @property
    def quantity(self) -> str:
        """The reported value that the threshold applies to. Its value is called the level."""
        return "sinr_db" if self.min_rsrp_dbm is None else "rsrp_dbm"

    @property
    def threshold(self) -> float:
        """The least level that counts as covered, in dB or dBm."""
        if self.r_min is not None:
            return 10 * math.log10(2**self.r_min - 1)
        threshold = self.min_sinr_db if self.min_rsrp_dbm is None else self.min_rsrp_dbm
        assert threshold is not None, "a link has exactly one threshold"
        return threshold

    @property
    def limits(self) -> tuple[float, float]:
        """T1 and T2 in seconds, infinite where unset."""
        return (
            math.inf if self.max_outage is None else self.max_outage,
            math.inf if self.max_total_outage is None else self.max_total_outage,
        )


@dataclass(frozen=True, kw_only=True)
class Learning:
    kind: str = parameter(
        "`dyna`, or the paper's Algorithm 1 with these features",
        "dyna",
        choices=("dyna", "fsr", "rbf", "tabular"),
    )
    double: bool = parameter("False keeps one value estimate: plain Q-learning", True)
    headings: int = parameter("Directions to choose from", 8, choices=(8, 16, 32))
    exploring_flights: int = parameter(
        "`dyna` looks for quicker routes until this many of a mission's flights have arrived",
        18,
        at_least=0,
        at_most=10_000,
    )
    alpha: float = parameter("Algorithm 1: α, the learning rate", 0.1, above=0, at_most=1)
    epsilon: float = parameter(
        "Algorithm 1: ε, the chance of a random heading", 0.1, at_least=0, at_most=1
    )
    epsilon_decay: float = parameter(
        "Algorithm 1: ε is multiplied by this after each flight", 1.0, above=0, at_most=1
    )
    gamma: float = parameter("Algorithm 1: γ, the discount", 0.9, at_least=0, at_most=1)
    lambda_: float = parameter("Algorithm 1: λ, the weight of outage in the reward", 20.0, above=0)
    penalty: float = parameter("Algorithm 1: the size of p, for a refused step", 20.0, at_least=0)
    nx: int = parameter("Algorithm 1: Nx, features along x", 20, at_least=1, at_most=500)
    ny: int = parameter("Algorithm 1: Ny, features along y", 20, at_least=1, at_most=500)
    kernel_width: float = parameter(
        "Algorithm 1: an RBF kernel's μ, as a share of the kernels' spacing", 0.5, above=0
    )


@dataclass(frozen=True, kw_only=True)
class Safety:
    risk: float = parameter(
        "Accepted chance that a flight breaks an outage limit", 0.02, above=0, at_most=0.5
    )
    margin: float = parameter(
        "Distance kept from no-fly zones and the area's edge", 1.0, unit="m", at_least=0
    )
    vertical_margin: float = parameter(
        "Distance kept above and below a zone, whose heights are from its own ground",
        30.0,
        unit="m",
        at_least=0,
    )
    battery_reserve: float = parameter(
        "The share of the battery that is never spent", 0.2, at_least=0, at_most=0.9
    )
    pose_timeout: float = parameter(
        "Without a good pose for this long, the command is zero", 1.0, unit="s", above=0
    )
    signal_timeout: float = parameter(
        "Without a signal report for this long, the silence counts as outage",
        1.5,
        unit="s",
        above=0,
    )
    shield: bool = parameter("False flies `dyna` without its outage shield, for comparison", True)


@dataclass(frozen=True, kw_only=True)
class Settings:
    area: tuple[float, float, float, float] = parameter(
        "`[x_min, y_min, x_max, y_max]`, at most 20 km a side", unit="m"
    )
    origin: Point | None = parameter(
        "`[latitude, longitude]` of x = y = 0, WGS 84", None, unit="deg"
    )
    drone_name: str = parameter("The source of this drone's measurements in a memory", "drone")
    mission: Mission
    link: Link
    no_fly: dict[str, tuple[float, ...]] = parameter(
        "A no-fly polygon, `[x1, y1, x2, y2, ...]`", {}, unit="m"
    )
    no_fly_files: tuple[str, ...] = parameter("Zone files", (), is_path=True)
    learner: Learning = field(default_factory=Learning)
    safety: Safety = field(default_factory=Safety)
    # Not a parameter: the shapes of `no_fly` and `no_fly_files` by name, in metres.
    zones: dict[str, BaseGeometry] = field(default_factory=dict, repr=False, compare=False)
    # Nor this: the floor and the ceiling of those zones that have them, with the vertical margin.
    zone_heights: dict[str, Point] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def airspace(self) -> Airspace:
        """Where the drone may be at `mission.altitude`."""
        return self.airspace_between(self.mission.altitude, self.mission.altitude)

    def airspace_between(self, low: float, high: float) -> Airspace:
        """Where the drone may be at every height from `low` to `high`."""
        bands = {name: self.zone_heights.get(name, (-math.inf, math.inf)) for name in self.zones}
        names = tuple(name for name, band in bands.items() if band[0] <= high and low <= band[1])
        if names not in self._airspaces:
            zones = {name: self.zones[name] for name in names}
            self._airspaces[names] = Airspace(self.area, zones, self.safety.margin)
        return self._airspaces[names]

    @cached_property
    def _airspaces(self) -> dict[tuple[str, ...], Airspace]:
        return {}

    @property
    def flight_timeout(self) -> float:
        diagonal = math.dist(self.area[:2], self.area[2:])
        return self.mission.timeout or 8 * diagonal / self.mission.v_max
