"""Hands trips to the drones, follows their reports, and clears them for take-off."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, Protocol

from fstsp_planner.model.geo import GeoPoint, LocalPoint, to_geographic
from fstsp_planner.operations.clearance import clearance
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.current_mission import CurrentMission
from fstsp_planner.operations.dispatch.trip_source import Stage, Standing, TripReport
from fstsp_planner.operations.packs import needed_charge
from fstsp_planner.operations.parcel import shown_time
from fstsp_planner.operations.queue_job import NextTrip
from fstsp_planner.operations.roster import Roster
from fstsp_planner.operations.rules import DeliveryQueue
from fstsp_planner.operations.status import RefusedError, Status
from fstsp_planner.operations.trips import TakenTrip, TripProgress
from fstsp_planner.world.site import Site

_CHARGE_STEP = 0.01  # A vehicle reports whole per cent, so a smaller change is not stored.
_CHARGE_ROUNDING = 1e-6
_RECHECK_S = 10.0  # Zones come into force with time, and are looked for a minute ahead.
_JUMP_BACK_NS, _JUMP_AHEAD_NS = 10**9, 120 * 10**9  # A larger step between two readings is a jump.


class LiveConditions(Protocol):
    conditions: Conditions

    @property
    def site(self) -> Site: ...

    @property
    def loss(self) -> str:
        """If not empty, the reason why no trip may start."""


class TripDesk:
    def __init__(
        self,
        queue: DeliveryQueue,
        roster: Roster,
        mission: CurrentMission,
        live: LiveConditions,
        announce: Callable[[Iterable[Status]], object],
    ) -> None:
        self._queue, self._roster, self._mission = queue, roster, mission
        self._live, self._announce = live, announce
        # A bridge asks twice a second. By trip: what its conflicts were found for, and those.
        self._checked: dict[str, tuple[Any, list[str]]] = {}
        self._clock_ns = 0
        self._unlocated: set[str] = set()  # The trips that have not reported since a jump.

    def follow_clock(self, now_ns: int) -> None:
        """Call about every second. After a jump, nobody knows how far a flying trip has come."""
        step_ns = now_ns - self._clock_ns
        if self._clock_ns and not -_JUMP_BACK_NS <= step_ns <= _JUMP_AHEAD_NS:
            flying = (
                id_ for id_, p in self._queue.progress.items() if p.stage in ("arming", "flying")
            )
            self._unlocated = set(flying)
        self._clock_ns = now_ns

    def take(
        self,
        name: str,
        now_ns: int,
        home: GeoPoint | None,
        *,
        resume_only: bool,
        waits: bool,
        only_when_due: bool = False,
    ) -> tuple[TakenTrip, bool]:
        """The drone's trip, and whether it was out already. `home` is where the vehicle stands.

        With `only_when_due`, a trip is handed over once its loading must start, and is then held
        until its planned take-off.
        """
        queue = self._queue
        taken = queue.trips.get(name)  # Even if its drone has left the fleet.
        if self._live.loss and not (taken or resume_only):
            raise RefusedError("not_ready", self._live.loss)
        drone = name if taken else self._roster.named(name)
        if taken := taken or self._roster.trip_of(drone):
            self._offer_anchor(None if queue.anchor else home, taken.drone)
            return taken, True
        if resume_only:
            raise RefusedError("nothing_to_fly", "No trip is out.")
        trip, start_ns = self._mission.next_trip(drone, now_ns)
        loaded_ns = self._loaded_ns(drone, trip, start_ns, now_ns) if only_when_due else 0
        self._check_pack(trip, now_ns)
        self._offer_anchor(home, drone)
        self._announce(
            queue.take(
                trip.plan_json,
                now_ns,
                drone=drone,
                start_ns=start_ns,
                waits=waits,
                loaded_ns=loaded_ns,
            )
        )
        return queue.trips[drone], False

    def report(self, trip_id: str, report: TripReport, now_ns: int) -> Standing:
        queue, stage = self._queue, report.stage
        self.follow_clock(now_ns)
        if stage in ("flying", "off_plan", "landed"):
            self._correct_pack(trip_id, report, now_ns)
        self._announce(
            queue.report(trip_id, report.delivered, report.finished, now_ns, report.release_ages_s)
        )
        trip = queue.trip(trip_id)
        if trip is None:
            self._checked.pop(trip_id, None)
            return Standing(is_closed=True)
        if stage != "unreported":
            others = queue.stranded - {trip_id}
            queue.stranded = others | {trip_id} if report.is_stranded else others
        if report.checkpoint:
            self._announce(queue.save_checkpoint(trip_id, report.checkpoint, report.unconfirmed))
        conflicts = self._conflicts(trip, now_ns / 1e9)
        if not now_ns and stage in ("arming", "flying"):
            self._unlocated.add(trip_id)
        elif stage != "unreported":
            self._unlocated.discard(trip_id)
        if stage in ("flying", "off_plan") and now_ns:
            queue.note_progress(trip_id, TripProgress(stage, now_ns - round(report.flown_s * 1e9)))
        elif stage in ("flying", "off_plan", "landed"):
            queue.note_progress(trip_id, queue.progress[trip_id]._replace(stage=stage))
        elif stage != "unreported" or queue.progress[trip_id].stage == "waiting":
            return self._clear(trip, report, now_ns, list(conflicts))
        return Standing(conflicts=conflicts)

    def delivered(self, trip: TakenTrip) -> list[str]:
        return [name for name in trip.route.stops if name not in self._queue.in_flight]

    def _loaded_ns(self, drone: str, trip: NextTrip, start_ns: int, now_ns: int) -> int:
        """When a trip that is taken now will be loaded. Refuses one that is not due."""
        reloaded_ns = now_ns + round(self._roster.free_in_s(drone, now_ns) * 1e9)
        if not start_ns:
            return reloaded_ns
        due_ns = start_ns + round(trip.load_start_s * 1e9)
        if now_ns < due_ns:
            raise RefusedError(
                "nothing_to_fly", f"The next trip is not due until {shown_time(due_ns)}."
            )
        return max(start_ns + round(trip.takeoff_s * 1e9), reloaded_ns)

    def _check_pack(self, trip: NextTrip, now_ns: int) -> None:
        """A pack leaves its charger when its trip is taken, so it must be charged by then."""
        packs, name = self._queue.packs, trip.battery
        if name and packs.is_out(name):
            raise RefusedError("nothing_to_fly", f"The next trip's pack, {name}, is still out.")
        if name and (charge := packs.charge(name, now_ns)) < trip.needed_charge - _CHARGE_ROUNDING:
            raise RefusedError(
                "nothing_to_fly",
                f"The next trip's pack, {name}, is at {charge:.1%} and must be charged to "
                f"{trip.needed_charge:.1%}.",
            )

    def _correct_pack(self, trip_id: str, report: TripReport, now_ns: int) -> bool:
        """Returns whether the report tells the charge of one of the depot's packs."""
        queue, trip = self._queue, self._queue.trip(trip_id)
        if trip is None or report.charge is None or not trip.route.battery:
            return False
        flown_s = {"arming": 0.0, "landed": math.inf}.get(report.stage, report.flown_s)
        name, packs = (
            trip.route.battery,
            queue.packs.corrected(trip.route, report.charge, flown_s, now_ns),
        )
        change = abs(packs.charge(name, now_ns) - queue.packs.charge(name, now_ns))
        if report.finished or change >= _CHARGE_STEP:
            queue.set_packs(packs)
        return True

    def _lack_of_charge(self, trip: TakenTrip, charge: float) -> list[str]:
        needed = needed_charge(trip.route, trip.plan.profile_of(trip.route))
        if charge + _CHARGE_STEP / 2 >= needed:
            return []
        return [f"Pack {trip.route.battery} is at {charge:.0%}, but the trip needs {needed:.0%}."]

    def _clear(
        self, trip: TakenTrip, report: TripReport, now_ns: int, conflicts: list[str]
    ) -> Standing:
        """A trip that is cleared counts as flying at once, so a conflicting one is then held."""
        queue, roster = self._queue, self._roster
        drone = next((name for name in roster.names if roster.trip_of(name) is trip), trip.drone)
        hours = roster.shift(drone, now_ns, trip.planned_takeoff_ns)
        on_duty_ns = now_ns + round(hours.from_s * 1e9)
        holds, allowed_ns = clearance(queue, trip, on_duty_ns, now_ns, self._unlocated)
        if self._live.loss:
            holds, allowed_ns = [self._live.loss], 0
        arming = report.stage == "arming"
        takeoff_ns, recalled = allowed_ns or now_ns, drone in queue.out_of_service
        if recalled:
            conflicts.append("The drone is out of service.")
        elif holds and (reason := self._mission.recall_of(trip.id)):
            conflicts.append(reason)
            recalled = True
        if (takeoff_ns - now_ns) / 1e9 + trip.route.time_s > hours.until_s:
            conflicts.append("The trip would now end after the drone's hours.")
        # Until the drone may leave, it may still hold the pack of its last trip.
        if arming and not holds and self._correct_pack(trip.id, report, now_ns):
            conflicts += self._lack_of_charge(trip, report.charge or 0.0)
        stage: Stage = "arming" if arming and not (holds or conflicts) else "waiting"
        if stage == "waiting" and not arming:  # It may leave sooner, but nobody has asked to.
            takeoff_ns = max(takeoff_ns, trip.planned_takeoff_ns)
        queue.note_progress(trip.id, TripProgress(stage, takeoff_ns))
        return Standing(
            conflicts=conflicts, holds=holds, allowed_from_ns=allowed_ns, is_recalled=recalled
        )

    def _offer_anchor(self, home: GeoPoint | None, drone: str) -> None:
        conditions = self._live.conditions
        if home and not conditions.origin:
            if drone:  # It stands on its pad.
                pad = conditions.pad_of(drone)
                home = to_geographic(home, LocalPoint(-pad.x_m, -pad.y_m))
            self._queue.offer_anchor(home, has_zones=bool(conditions.zones))

    def _conflicts(self, trip: TakenTrip, now_s: float) -> list[str]:
        from fstsp_planner.operations.dispatch.conflicts import conflicts

        site, delivered = self._live.site, self.delivered(trip)
        basis = site, delivered, site.zones and now_s // _RECHECK_S
        checked, found = self._checked.get(trip.id, (None, []))
        if checked != basis:
            found = conflicts(trip.plan, site, now_s, delivered)
            if self._live.conditions.wind_changed_enough(trip.plan.wind):
                wind = f"{site.wind.speed_mps:.1f} m/s from {site.wind.from_deg:.0f}°"
                found.append(f"The wind has changed since the trip was planned, to {wind}.")
            self._checked[trip.id] = basis, found
        return found
