"""Meets the requests of a mission, and begins, turns and ends its flights."""

from __future__ import annotations

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.errors import InputError
from uav_dq_nav.navigation.battery import BatteryGauge
from uav_dq_nav.navigation.controller import Controller
from uav_dq_nav.navigation.flight_record import FlightRecord
from uav_dq_nav.navigation.guidance import Guidance
from uav_dq_nav.navigation.itinerary import Itinerary
from uav_dq_nav.navigation.status import NOT_STARTED, State
from uav_dq_nav.navigation.turn_back import TurnBack
from uav_dq_nav.safety.geofence import Geofence
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.goals import why_not_a_goal
from uav_dq_nav.scenario.settings import Settings


class MissionControl:
    """Keeps the guidance aimed at the itinerary's destination. Positions are x, y, z."""

    def __init__(
        self,
        settings: Settings,
        memory: Memory,
        guidance: Guidance,
        battery: BatteryGauge,
        controller: Controller,
    ) -> None:
        self._settings, self._memory = settings, memory
        self._guidance, self._battery = guidance, battery
        self._turn_back = TurnBack(settings, guidance, battery, controller)
        self.itinerary = Itinerary(settings.mission.goal)
        self._aim = (settings.mission.goal, True)  # of the guidance, and whether it explores
        self._has_own_goal = False  # given at run time
        self._is_counted = False  # this flight, in the memory
        self._advice = ""

    @property
    def seconds_left(self) -> float:
        """That this leg may still take."""
        itinerary = self.itinerary
        return itinerary.time_limit(self._settings.flight_timeout) - itinerary.leg_seconds

    def start(self, t: float, position: Floats, is_located: bool) -> None:
        itinerary = self.itinerary
        self._battery.begin_flight(t)
        self._turn_back.begin_leg()
        self._aim_at(itinerary.goal, True)
        # A drone that is still on a flight is never refused: it is turned home instead.
        may_go_on = self.record_to_go_on(t, position) if is_located else self._memory.flight
        if not may_go_on and (refusal := self._why_not_to_start(position)):
            itinerary.end(State.ABORTED, f"{NOT_STARTED}: {refusal}")
            return
        itinerary.begin()
        self._guidance.begin(t, position)
        self._is_counted = False
        if is_located:
            self._find_home(t, position)

    def set_goal(self, goal: Point, position: Floats) -> None:
        itinerary = self.itinerary
        # On the ground, the drone may be anywhere until its flight begins.
        start = position[:2].tolist() if itinerary.home else None
        if cause := why_not_a_goal(self._settings, goal, start, float(position[2])):
            raise InputError(f"the goal {cause}")
        if itinerary.is_under_way and (
            refusal := self._turn_back.why_not_to_set_out(position, goal, is_planned=False)
        ):
            raise InputError(refusal)
        self._has_own_goal = True
        itinerary.redirect(goal)
        self._turn_back.begin_leg()
        self._aim_at(goal, True)

    def pause(self) -> None:
        self._need_a_flight()
        self.itinerary.is_paused, self._advice = True, ""

    def resume(self) -> None:
        self._need_a_flight()
        if self.itinerary.is_paused:
            self.itinerary.is_paused = False
            self._turn_back.begin_leg()
            self._guidance.set_goal(*self._aim)  # the drone may be somewhere else by now

    def return_home(self) -> None:
        if self.itinerary.home is None:
            raise InputError("there is no home, since no flight has begun from a known place")
        if not self.itinerary.is_under_way:
            self._guidance.carry(*self._guidance.counted())
        self._turn_home(self.itinerary.why_returning or "asked to")

    def stop(self, position: Floats, reason: str) -> None:
        if self.itinerary.is_under_way:
            self.itinerary.end(State.ABORTED, reason)
            self._end(position)
        elif self._memory.flight is not None:
            self._memory.flight = None

    def record_to_go_on(self, t: float, position: Floats) -> FlightRecord | None:
        """The flight in the memory, if a start here and now belongs to it."""
        record = FlightRecord.read(self._memory.flight)
        return record if record and record.goes_on(self._settings.mission, t, position) else None

    def note_position(self, t: float, position: Floats, is_in_outage: bool) -> None:
        """At each decision that has a pose: keep what a restart would need."""
        itinerary, fraction = self.itinerary, self._battery.fraction
        home = itinerary.home or self._find_home(t, position)
        run, longest, total = map(float, self._guidance.counted())
        record = FlightRecord(
            float(t),
            _point(position),
            home,
            itinerary.goal,
            self._settings.mission.goal,
            itinerary.why_returning,
            itinerary.is_paused,
            run,
            longest,
            total,
            was_in_outage=bool(is_in_outage),
            battery=1.0 if fraction is None else float(fraction),
        )
        self._memory.flight = vars(record)

    def check(self, t: float, position: Floats, is_located: bool) -> None:
        """At each decision that steers: turn home or end the flight, if it is time."""
        itinerary = self.itinerary
        if self.seconds_left <= 1e-6:
            place = "home" if itinerary.why_returning else "at the goal"
            reason = f"not {place} after {itinerary.leg_seconds + self.seconds_left:.0f} s"
            self.give_up(position, reason, State.TIMEOUT)
        elif is_located and not itinerary.why_returning and self._turn_back.is_due(t):
            if cause := self._cause_to_turn(position):
                self._turn_home(cause)
            else:
                self._aim_at(itinerary.goal, self._turn_back.may_explore)

    def advice(self, t: float, position: Floats) -> str:
        """In a pause, where the flight would turn home but must not move by itself."""
        if not self.itinerary.why_returning and self._turn_back.is_due(t):
            cause = self._cause_to_turn(position)
            self._advice = cause and f"it is time to turn home: {cause}"
        return self._advice

    def arrive(self, position: Floats) -> None:
        self.itinerary.arrive()
        self._end(position)

    def give_up(self, position: Floats, reason: str, state: State = State.ABORTED) -> None:
        itinerary = self.itinerary
        if itinerary.why_returning:
            reason = f"{reason}, on the way home: {itinerary.why_returning}"
        elif self._settings.mission.on_abort == "return" and itinerary.home:
            self._turn_home(reason)
            return
        itinerary.end(state, reason)
        self._end(position)

    def _need_a_flight(self) -> None:
        if not self.itinerary.is_under_way:
            raise InputError("no flight is under way")

    def _why_not_to_start(self, position: Floats) -> str:
        """The way is that with a full budget. A refusal leaves the last flight's as it was."""
        if not self._battery.is_limiting:
            return ""
        spent = self._guidance.counted()
        self._guidance.carry(0.0, 0.0, 0.0)
        refusal = self._turn_back.why_not_to_set_out(position, self.itinerary.goal, is_planned=True)
        self._guidance.carry(*spent)
        return refusal

    def _cause_to_turn(self, position: Floats) -> str:
        goal, home, flown = self.itinerary.goal, self.itinerary.home, self.itinerary.seconds
        return self._turn_back.cause(position, goal, home, flown) if home else ""

    def _find_home(self, t: float, position: Floats) -> Point:
        """At a flight's first pose, which also tells whether it is the memory's flight."""
        itinerary, record = self.itinerary, self.record_to_go_on(t, position)
        if record is None:
            geofence = Geofence(self._settings)
            free = position if geofence.allows(position) else geofence.nearest_free(position)
            itinerary.home = _point(free)
            return itinerary.home
        itinerary.home = record.home
        self._guidance.carry(*record.outage_at(t))
        self._battery.assume(record.battery, record.t)
        is_same_task = not self._has_own_goal and record.scenario_goal == itinerary.goal
        if is_same_task and not why_not_a_goal(self._settings, record.goal, record.position):
            itinerary.redirect(record.goal)
            self._aim_at(record.goal, True)
        if is_same_task and record.why_returning:
            self._turn_home(record.why_returning)
        itinerary.is_paused = record.is_paused
        return record.home

    def _turn_home(self, cause: str) -> None:
        self.itinerary.turn_home(cause)
        self._aim = (self.itinerary.destination, False)
        self._guidance.set_goal(*self._aim)

    def _aim_at(self, place: Point, explore: bool) -> None:
        if self._aim != (place, explore):
            self._aim = (place, explore)
            self._guidance.set_goal(place, explore)

    def _end(self, position: Floats) -> None:
        self._guidance.end(position, self.itinerary.is_there)
        self._memory.flights += not self._is_counted
        self._memory.flight, self._is_counted = None, True


def _point(position: Floats) -> Point:
    return float(position[0]), float(position[1])
