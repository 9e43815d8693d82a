"""`fstsp fly --arm`: flies a plan's trips in turn, by the same rules as the bridge."""

from __future__ import annotations

import io
import math
import os
import select
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

from fstsp_planner.cli.terminal import tell
from fstsp_planner.model.geo import GeoPoint
from fstsp_planner.model.plan import Plan, Trip
from fstsp_planner.operations.dispatch.conflicts import conflicts
from fstsp_planner.operations.dispatch.dispatcher import Dispatcher
from fstsp_planner.operations.dispatch.errors import (
    FlightError,
    LinkError,
    NothingToFlyError,
    PreflightError,
    StartUnconfirmedError,
)
from fstsp_planner.operations.dispatch.trip_source import Standing, Taken, TripReport
from fstsp_planner.operations.dispatch.vehicle import FlownLeg
from fstsp_planner.vehicles.px4.link import Link
from fstsp_planner.vehicles.px4.vehicle import Px4Vehicle
from fstsp_planner.world.site import Site

_POLL_S = 0.05
_LARGEST_PIPE_BYTES = 1 << 20


class FlightSession:
    """The dispatcher's source of trips, and its observer. `read_site` reads the zones again."""

    def __init__(self, link: Link, plan: Plan, read_site: Callable[[], Site]) -> None:
        self._link, self._plan, self._read_site = link, plan, read_site
        self._dispatcher = Dispatcher(Px4Vehicle(link), source=self, observer=self)
        self._trip = plan  # A plan of the present trip alone.
        self._delivered: set[str] = set()
        self._outcome = ""

    def fly_all(self) -> None:
        trips = self._plan.trips
        try:
            for number, trip in enumerate(trips, 1):
                name = f"Trip {number} of {len(trips)}"
                self._trip = replace(self._plan, trips=(trip,))
                try:
                    if (wait_s := seconds_to_takeoff(self._plan, trip)) > 0:
                        tell(f"{name} takes off in {wait_s:.0f} s; waiting until then.")
                        time.sleep(wait_s)
                    # Nobody expects a vehicle to arm long after they asked for it.
                    asks = number > 1 or wait_s > 0
                    verdict = self._start_when_loaded(name) if asks else self._start()
                    tell(f"{name} started. {verdict}")
                    self._follow()
                except (KeyboardInterrupt, StartUnconfirmedError):
                    if self._dispatcher.phase != "idle":
                        tell("A vehicle flies on by itself; stop it by ground station or remote.")
                    raise
                tell(f"{name} completed.")
        finally:
            if left := [id_ for trip in trips for id_ in trip.stops if id_ not in self._delivered]:
                tell(f"Not seen delivered: {', '.join(left)}")

    def take(
        self, *, resume_only: bool, home: GeoPoint | None = None, only_when_due: bool = False
    ) -> Taken:
        if resume_only:
            raise NothingToFlyError("No trip is out.")
        return Taken(trip_id=", ".join(self._trip.trips[0].stops), plan=self._trip)

    def report(self, trip_id: str, report: TripReport) -> Standing:
        self._delivered.update(report.delivered)
        return Standing()

    def on_leg(self, trip_id: str, flown: FlownLeg) -> None:
        seen = math.isfinite(flown.actual_arrival_s)
        when = f"at {flown.actual_arrival_s:.0f} s" if seen else "while the link was down"
        tell(f"  {flown.leg.to_id}: {when} (expected at {flown.expected_arrival_s:.0f} s)")

    def on_warning(self, text: str) -> None:
        tell(f"warning: {text}")

    def on_end(self, trip_id: str, phase: str) -> None:
        self._outcome = phase

    def _start(self) -> str:
        return self._dispatcher.dispatch(arm=True)[1]

    def _start_when_loaded(self, name: str) -> str:
        """Someone has their hands on the vehicle now, and may have a battery to change."""
        stops = ", ".join(self._trip.trips[0].stops)
        while _confirmed(f"{name}: load {stops}, stand clear, and press Enter to arm."):
            if changes := conflicts(self._trip, self._read_site(), time.time()):
                raise PreflightError("\n".join([*changes, "Plan the remaining parcels again."]))
            try:
                return self._start()
            except (PreflightError, LinkError) as error:
                for line in str(error).split("\n"):
                    tell(f"error: {line}")
                if self._dispatcher.phase != "idle":
                    self._dispatcher.end_trip()
        raise FlightError(f"{name} was not confirmed.")

    def _follow(self) -> None:
        dispatcher, connected, shown = self._dispatcher, True, set[str]()
        while dispatcher.phase not in ("idle", "stranded", "unknown"):
            time.sleep(_POLL_S)
            dispatcher.tick()
            if self._link.connected != connected:
                connected = not connected
                tell("The link is back." if connected else "The link is down; waiting for it.")
            found = dispatcher.deviations
            for deviation in (each for each in found if each.key not in shown):
                self.on_warning(deviation.text)
            shown = {each.key for each in found}
        if dispatcher.phase == "unknown":
            raise FlightError("The trip's outcome is unknown; see which parcels are aboard.")
        if dispatcher.phase == "stranded" or self._outcome != "completed":
            raise FlightError("The flight was aborted.")


def seconds_to_takeoff(plan: Plan, trip: Trip) -> float:
    """A plan with no times has no clock to keep."""
    if not plan.start:
        return 0.0
    return datetime.fromisoformat(plan.start).timestamp() + trip.start_s - time.time()


def _confirmed(question: str) -> bool:
    """Only a line that comes after the question is an answer to it."""
    try:
        keyboard = sys.stdin.fileno()
    except io.UnsupportedOperation:  # A program that calls `main` supplies the answers itself.
        tell(question)
        return bool(sys.stdin.readline())
    if os.isatty(keyboard):
        import termios

        termios.tcflush(keyboard, termios.TCIFLUSH)
    elif select.select([keyboard], [], [], 0)[0]:
        os.read(keyboard, _LARGEST_PIPE_BYTES)
    tell(question)
    while (byte := os.read(keyboard, 1)) not in (b"\n", b""):
        pass
    return bool(byte)
