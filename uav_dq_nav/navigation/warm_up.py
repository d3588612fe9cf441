"""Has every compiled loop of `dyna` compiled, or read from its cache, before take-off."""

from __future__ import annotations

from functools import cache

import numpy as np

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.learning.errands import Home
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import Motion
from uav_dq_nav.learning.patches import Patches
from uav_dq_nav.learning.planner import Planner, finish
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.sector_law import SectorLaw
from uav_dq_nav.learning.thin_outages import ripple
from uav_dq_nav.learning.way_search import Origin
from uav_dq_nav.navigation.ledger import Ledger
from uav_dq_nav.navigation.pilot import Pilot
from uav_dq_nav.navigation.shielded import ShieldedGuidance
from uav_dq_nav.scenario.lattice import Lattice
from uav_dq_nav.scenario.settings import Learning, Link, Mission, Settings


@cache
def warm_up() -> None:
    """A few steps of a made-up flight, under fading and with 16 headings, to use the most code."""
    settings = Settings(
        area=(0.0, 0.0, 60.0, 60.0),
        mission=Mission(start=(5.0, 5.0), goal=(55.0, 55.0)),
        link=Link(min_sinr_db=0.0, max_outage=5.0, max_total_outage=5.0),
        learner=Learning(headings=16),
    )
    motion, memory = Motion(settings.mission), Memory(settings)
    guidance = ShieldedGuidance(settings, 0, memory, motion, Pilot(settings, motion))
    ledger, position = Ledger(settings, 0.0), np.array(settings.mission.start)
    guidance.begin(position)
    for step in range(12):
        position = position + 2
        for fade in (0.0, 3.0, -3.0):
            x, y = position.tolist()
            guidance.hear(x, y, [Reading("a", 30 + fade), Reading("b", 20 - fade)])
        ledger.hear(step / 2, 30.0)
        guidance.account(step / 2, position, ledger)
        guidance.steer(position, ledger)
    _search_patches(settings, memory)
    _fit_sectors(settings)


def _search_patches(settings: Settings, memory: Memory) -> None:
    radio_map, motion = RadioMap(settings, memory.measurements), Motion(settings.mission)
    patches = Patches(settings, radio_map, motion, Planner(settings, radio_map, motion))
    finish(Home(patches).way(Origin(0)))


def _fit_sectors(settings: Settings) -> None:
    measurements = Memory(settings).measurements
    for metres in range(0, 40, 5):
        measurements.add_report(metres, 0.0, [Reading("a", metres / 10), Reading("b", -5.0)])
    sectors = SectorLaw(settings, measurements, 0)
    finish(sectors.improve())
    sectors.laws.error_scale(np.zeros((1, 2)))
    lattice = Lattice(settings.airspace, settings.mission.start, 30.0, 8)
    finish(ripple(sectors.laws, lattice, *np.ones((2, len(lattice.points)))))
