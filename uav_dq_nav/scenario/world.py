"""The simulated world's parameters, `radio.*` and `vehicle.*`. The navigator never sees them."""

from __future__ import annotations

from dataclasses import dataclass, field

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.declaration import Point, parameter

MAX_STATIONS = 500
_FILE_MODELS = ("grid", "survey")
_ONLY_IN_MODEL = {"antenna": "3gpp", "tilt_change": "3gpp", "lapse_db_per_m": "grid"}
_UMA_AV_ALTITUDES = (22.5, 300.0)


@dataclass(frozen=True, kw_only=True)
class Lte:
    period: float = parameter("Time between reports", 1.0, unit="s", at_least=0.005, at_most=100)
    delay: float = parameter(
        "A report shows the levels of this long ago", 1.0, unit="s", at_least=0, at_most=60
    )
    noise_db: float = parameter(
        "White noise on each level, one sigma", 1.0, unit="dB", at_least=0, at_most=30
    )
    step_db: float = parameter(
        "Levels are rounded to this; 0 for no rounding", 1.0, unit="dB", at_least=0, at_most=30
    )
    neighbours: int = parameter("Cells reported beside the serving one", 3, at_least=0)
    neighbour_sinr: bool = parameter("Whether the neighbours have a SINR too", False)
    rsrq: bool = parameter("Whether cells have an RSRQ, where the model has SINR and RSRP", True)
    hysteresis_db: float = parameter(
        "A neighbour must be this much stronger to cause a handover", 3.0, unit="dB", at_least=0
    )
    deaf_db: float = parameter(
        "This far under the link's threshold, the report is empty", 7.0, unit="dB", at_least=0
    )


@dataclass(frozen=True, kw_only=True)
class Radio:
    model: str = parameter(
        "The paper's channel, TR 36.777's, a map in `radio.file`, or a world made from a log",
        "paper",
        choices=("paper", "3gpp", "grid", "survey"),
    )
    file: str | None = parameter(
        "For `grid`, an `.npz` of [levels](simulation.md#grid); for `survey`, a signal log",
        None,
        is_path=True,
    )
    gbs: dict[str, tuple[float, ...]] = parameter(
        "A ground station, `[x, y, antenna height]`", {}, unit="m"
    )
    dark_from: dict[str, int] = parameter(
        "The flight of a run, counted from 1, from which this station is off",
        {},
        at_least=1,
    )
    power_change: dict[str, tuple[float, ...]] = parameter(
        "`[flight, dB]`: from that flight on, this station is so much stronger", {}
    )
    tilt_change: dict[str, tuple[float, ...]] = parameter(
        "`3gpp`: `[flight, degrees]`: from that flight on, this station points so much lower", {}
    )
    modem: str = parameter(
        "Every level as it is, or what an LTE modem with the traits `radio.lte.*` reports",
        "exact",
        choices=("exact", "lte"),
    )
    lte: Lte = field(default_factory=Lte)
    fading: str = parameter(
        "Drawn anew for each station and report",
        "none",
        choices=("none", "rayleigh", "rician"),
    )
    rician_k_db: float = parameter(
        "Rician K: direct over scattered power",
        15.0,
        unit="dB",
        at_least=-40,
        at_most=60,
    )
    shadowing_db: float = parameter(
        "Standard deviation of each station's shadowing",
        0.0,
        unit="dB",
        at_least=0,
        at_most=30,
    )
    shadowing_distance: float = parameter(
        "Distance over which the shadowing's correlation falls to 1/e",
        50.0,
        unit="m",
        at_least=1,
        at_most=1e4,
    )
    seed: int = parameter("Fixes the shadowing, whatever the run's seed", 0, at_least=0)
    report_hz: float = parameter(
        "Rate of poses, and of the `exact` modem's reports; each decision has one too",
        10.0,
        unit="Hz",
        at_least=0.01,
        at_most=200,
    )
    max_reported: int | None = parameter(
        "Only the strongest N stations are reported, as by a modem", None, at_least=1
    )
    carrier_hz: float = parameter("Carrier frequency", 2e9, unit="Hz", at_least=1e6, at_most=1e12)
    tx_power_w: float = parameter(
        "Each station's transmit power", 0.2, unit="W", at_least=1e-9, at_most=1e6
    )
    noise_dbm: float = parameter("Noise power", -150.0, unit="dBm", at_least=-250, at_most=50)
    interference: bool | None = parameter(
        "Whether the other stations interfere; by default they do, except in `paper`", None
    )
    load: float | None = parameter(
        "The share of time that interfering stations transmit; by default 1, and 0.5 in `grid`",
        None,
        at_least=0,
        at_most=1,
    )
    lapse_db_per_m: float = parameter(
        "`grid`: the SINR gains this for each metre under the file's greatest height",
        0.0,
        unit="dB/m",
        at_least=-1,
        at_most=1,
    )
    a: float = parameter("`paper`: a, in the line-of-sight probability", 5.0, above=0, at_most=90)
    b: float = parameter("`paper`: b, in the line-of-sight probability", 0.5, above=0, at_most=2)
    eta_los: float = parameter("`paper`: extra loss with line of sight, a factor", 1.0, above=0)
    eta_nlos: float = parameter("`paper`: extra loss without it, a factor", 20.0, above=0)
    elements: int = parameter(
        "`3gpp`: elements in each sector's vertical array", 8, at_least=1, at_most=64
    )
    downtilt: float = parameter(
        "`3gpp`: electrical tilt below the horizon",
        10.0,
        unit="deg",
        at_least=-90,
        at_most=90,
    )
    element_gain_dbi: float = parameter(
        "`3gpp`: an element's peak gain", 8.0, unit="dBi", at_least=-30, at_most=50
    )
    beamwidth: float = parameter(
        "`3gpp`: an element's half-power beamwidth",
        65.0,
        unit="deg",
        at_least=1,
        at_most=360,
    )
    azimuth: float = parameter(
        "`3gpp`: where each site's first sector points, anticlockwise from east",
        0.0,
        unit="deg",
        at_least=-360,
        at_most=360,
    )
    antenna: dict[str, tuple[float, ...]] = parameter(
        "`3gpp`: `[azimuth, downtilt]` of one site, if it has its own", {}, unit="deg"
    )

    def __post_init__(self) -> None:
        self._check_model()
        self._check_stations()
        self._check_changes()

    def _check_model(self) -> None:
        for name, model in _ONLY_IN_MODEL.items():
            if getattr(self, name) and self.model != model:
                raise InputError(f"radio.{name}: needs radio.model {model}, not {self.model}")
        if self.model in _FILE_MODELS:
            if self.file is None:
                raise InputError(f"radio.file: the {self.model} model needs a file")
        elif self.file is not None:
            raise InputError(
                f"radio.file: the {self.model} model reads no file;"
                " set radio.model to grid or survey"
            )
        elif not self.gbs:
            raise InputError(f"radio.gbs: the {self.model} model needs at least one station")

    def _check_stations(self) -> None:
        if len(self.gbs) > MAX_STATIONS:
            raise InputError(f"radio.gbs: {len(self.gbs)} stations, and the most is {MAX_STATIONS}")
        for name, place in self.gbs.items():
            if len(place) != 3:
                raise InputError(
                    f"radio.gbs.{name}: expected [x, y, antenna height], got {len(place)} numbers"
                )
            if max(map(abs, place)) > 1e7:
                raise InputError(f"radio.gbs.{name}: more than 10,000 km from x = y = 0")
        for name, antenna in self.antenna.items():
            if name not in self.gbs:
                raise InputError(f"radio.antenna.{name}: no such site in radio.gbs")
            if len(antenna) != 2 or abs(antenna[0]) > 360 or abs(antenna[1]) > 90:
                raise InputError(f"radio.antenna.{name}: expected [azimuth, downtilt] in degrees")

    def _check_changes(self) -> None:
        for family, unit in (("power_change", "dB"), ("tilt_change", "degrees")):
            for name, change in getattr(self, family).items():
                if len(change) != 2 or change[0] < 1 or change[0] % 1 or abs(change[1]) > 90:
                    raise InputError(
                        f"radio.{family}.{name}: expected [flight, {unit}],"
                        f" with a whole flight from 1 and -90 to 90 {unit}"
                    )

    @property
    def interfering_share(self) -> float:
        """The share of the other stations' power that counts against a station's SINR."""
        if not (self.model != "paper" if self.interference is None else self.interference):
            return 0.0
        usual = 0.5 if self.model == "grid" else 1.0
        return usual if self.load is None else self.load

    def check_altitude(self, altitude: float) -> None:
        low, high = _UMA_AV_ALTITUDES
        if self.model == "3gpp" and not low <= altitude <= high:
            raise InputError(
                f"mission.altitude: the 3gpp model holds from {low:g} to {high:g} m,"
                f" not at {altitude:g}"
            )


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    model: str = parameter(
        "A point, or RotorPy's multirotor (the extra `rotorpy`)",
        "point",
        choices=("point", "rotorpy"),
    )
    max_accel: float | None = parameter(
        "Without it, the point turns at once, as in the paper",
        None,
        unit="m/s²",
        above=0,
    )
    wind: Point = parameter("A steady wind, `[east, north]`", (0.0, 0.0), unit="m/s")
    wind_rejection: float = parameter(
        "`point`: the share of the wind that the autopilot cancels; the rest is drift",
        0.8,
        at_least=0,
        at_most=1,
    )
    pose_noise: float = parameter(
        "White noise on the pose's x, y and z, one sigma",
        0.0,
        unit="m",
        at_least=0,
        at_most=1e3,
    )
    latency: float = parameter(
        "A pose shows where the vehicle was this long ago",
        0.0,
        unit="s",
        at_least=0,
        at_most=60,
    )
    endurance: float | None = parameter(
        "The battery's true time of flight; by default `mission.endurance`", None, unit="s", above=0
    )

    def __post_init__(self) -> None:
        if max(map(abs, self.wind)) > 100:
            raise InputError("vehicle.wind: at most 100 m/s each way")
