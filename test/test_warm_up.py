"""All that a flight needs is compiled before take-off."""

import subprocess
import sys
from pathlib import Path

from worlds import detour_world

from uav_dq_nav import Navigator
from uav_dq_nav.simulation.flight import Simulation

FLIGHTS = [
    {"link.max_outage": 5, "radio.gbs.relay": [250, 20, 25], "radio.dark_from.relay": 2},
    {"link.max_total_outage": 2, "radio.gbs.north": None},  # has no route
    {"link.max_outage": 5, "radio.fading": "rayleigh", "radio.max_reported": 2},
    {"link.max_total_outage": 9, "radio.shadowing_db": 3, "learner.headings": 16},
    {"link.max_outage": 9, "mission.max_accel": 3, "vehicle.max_accel": 3, "vehicle.wind": [3, 4]},
    {"link.max_outage": 9, "link.r_min": 0.5, "radio.model": "3gpp", "radio.max_reported": 4},
    {"link.max_total_outage": 9, "link.r_min": 0.5, "radio.model": "3gpp"},
]


def compiled_so_far():
    """Of the navigator's own functions; the simulated world's do not fly."""
    return {
        f"{function.__module__}.{function.__name__}{signature}"
        for name, module in list(sys.modules.items())
        if name.startswith(("uav_dq_nav.learning", "uav_dq_nav.navigation", "uav_dq_nav.scenario"))
        for function in vars(module).values()
        for signature in getattr(function, "nopython_signatures", ())
    }


def print_what_flights_compile():
    Navigator(detour_world().settings)
    ready = compiled_so_far()
    assert len(ready) > 10
    for changes in FLIGHTS:
        scenario = detour_world(changes | {"mission.timeout": 20})
        simulation, navigator = Simulation(scenario), Navigator(scenario.settings)
        for _ in range(2):
            simulation.fly(navigator)
            navigator.coverage()
    print(*sorted(compiled_so_far() - ready), sep="\n", end="")


def test_no_flight_compiles_anything():
    """In a process of its own, where no other test has compiled things first."""
    code = "import test_warm_up; test_warm_up.print_what_flights_compile()"
    folder = Path(__file__).parent
    assert subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True) == ""
