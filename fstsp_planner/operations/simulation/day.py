"""Runs one day: orders arrive, the planner plans, and each dispatcher flies its drone."""

from __future__ import annotations

import math
import random
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import cast

from fstsp_planner.model.days import Day, Noise
from fstsp_planner.model.depot import Charging
from fstsp_planner.model.errors import Unserved, UnservedCode
from fstsp_planner.model.plan import Plan
from fstsp_planner.model.requests import Delivery
from fstsp_planner.operations.conditions import Conditions
from fstsp_planner.operations.parcel import on_clock
from fstsp_planner.operations.simulation.bridge import SimulatedBridge
from fstsp_planner.operations.simulation.planner import LocalPlanner, Policy
from fstsp_planner.operations.simulation.true_flight import (
    as_planned,
    at_true_speed,
    ignoring_load,
)
from fstsp_planner.operations.simulation.vehicle import Truth
from fstsp_planner.operations.status import Status

_REPORT_S = 30.0  # A drone with a trip reports at least so often, and at every event of the day.
_RETRY_S = 0.5  # A trip that was due but not taken is asked for again after this time.
_PATIENCE_S = 86_400.0  # After the last order, parcels wait so long for a zone to open.
_LEAST_PACE = 0.1  # A wide noise must not make time run backwards.


def unserved_of(status: Status) -> Unserved:
    return Unserved(status.id, cast(UnservedCode, status.code), status.reason)


class SimulatedDay:
    """The clock jumps from one event to the next. `conditions` are the true ones."""

    def __init__(
        self,
        conditions: Conditions,
        orders: Sequence[Delivery],
        start_ns: int,
        *,
        noise: Noise,
        seed: str,
        ignore_load: bool,
        policy: Policy,
    ) -> None:
        self._conditions, self._start_ns = conditions, start_ns
        self._noise, self._ignore_load = noise, ignore_load
        self._orders = {parcel.id: parcel for parcel in orders}
        self._coming = deque(sorted(orders, key=lambda parcel: parcel.ordered_s))
        times_s = (max(each.ordered_s, each.ready_s, each.earliest_s) for each in orders)
        self._last_wait_s = max(times_s, default=0.0) + _PATIENCE_S
        self._charging_ns: dict[str, list[tuple[int, int]]] = {}  # By pack.
        believed = ignoring_load(conditions) if ignore_load else conditions
        self.planner = LocalPlanner(believed, start_ns, policy)
        self._bridges = [
            SimulatedBridge(
                name,
                self.planner,
                partial(self._truth_of, random.Random(f"{seed} {number}")),
                self._now_s,
            )
            for number, name in enumerate(self.planner.roster.names)
        ]

    def run(self, on_progress: Callable[[int], None]) -> Day:
        """`on_progress` is told how many parcels have been delivered."""
        queue = self.planner.queue
        with closing(self.planner):
            while True:
                self._step()
                waiting = len(self._coming) + len(queue.queued) + len(queue.in_flight)
                on_progress(len(self._orders) - waiting)
                next_ns = min(self._events_ns(), default=None)
                if next_ns is None:
                    return self._result()
                self._note_charging(next_ns)
                self.planner.now_ns = next_ns

    def _note_charging(self, until_ns: int) -> None:
        """The crew charges the packs as the mission says, from now until then."""
        for name in self._conditions.packs:
            own = self._charging_ns.setdefault(name, [])
            for slot in self.planner.queue.packs.charged(name, until_ns):
                if (start_ns := max(slot.start_ns, self.planner.now_ns)) < slot.end_ns:
                    goes_on = own and own[-1][1] == start_ns
                    own.append((own.pop()[0] if goes_on else start_ns, slot.end_ns))

    def _now_s(self) -> float:
        return (self.planner.now_ns - self._start_ns) / 1e9

    def _on_clock(self, time_s: float) -> int:
        """Rounded up, so that the event has happened by then."""
        return self._start_ns + math.ceil(time_s * 1e9) + (1 if time_s > 0 else 0)

    def _step(self) -> None:
        planner = self.planner
        while self._coming and self._coming[0].ordered_s <= self._now_s():
            planner.queue.put(on_clock(self._coming.popleft(), self._start_ns))
        # Those in the air report first, so that clearance knows where they are.
        for phase in ("flying", "completed", "waiting"):
            for bridge in self._bridges:
                if bridge.dispatcher.phase == phase:
                    bridge.tick()
        planner.refresh()
        loads = planner.mission.next_loads()
        for bridge in self._bridges:
            if bridge.dispatcher.phase == "idle" and bridge.name in loads:
                bridge.tick()
        planner.refresh()

    def _events_ns(self) -> Iterator[int]:
        """The times at which something can happen next."""
        planner, now_ns = self.planner, self.planner.now_ns
        if self._coming:
            yield self._on_clock(self._coming[0].ordered_s)
        loads, retry_ns = planner.mission.next_loads(), now_ns + round(_RETRY_S * 1e9)
        for bridge in self._bridges:
            if bridge.dispatcher.phase != "idle":
                trip = bridge.vehicle.trips[-1]
                until_ns = self._on_clock(trip.flown.end_s if trip.flown else trip.loaded_s)
                times_ns = until_ns, bridge.dispatcher.allowed_from_ns
                yield from (time_ns for time_ns in times_ns if time_ns > now_ns)
                yield now_ns + round(_REPORT_S * 1e9)
            elif load := loads.get(bridge.name):
                yield load.load_start_ns if load.load_start_ns > now_ns else retry_ns
        zones_change_s = planner.mission.forecast.stands_until_s
        if planner.queue.queued and zones_change_s < self._start_ns / 1e9 + self._last_wait_s:
            yield max(math.ceil(zones_change_s) * 10**9, retry_ns)

    def _truth_of(self, chance: random.Random, plan: Plan) -> Truth:
        """Of the trip that a drone has just taken."""
        route, now_s = plan.trips[0], self._now_s()
        parcels = [self._orders[name] for name in route.stops]
        flight = as_planned(plan)
        if self._ignore_load:
            flight = at_true_speed(plan, self._conditions.site(self.planner.now_ns / 1e9), parcels)
        queue, battery = self.planner.queue, plan.profile_of(route).battery
        taken = queue.trips[route.drone]
        loaded_s, zero_s = (
            (each - self._start_ns) / 1e9 for each in (taken.loaded_ns, taken.start_ns)
        )
        unused = queue.packs.returned(route, self.planner.now_ns, has_flown=False)
        return Truth(
            flight,
            pace=max(chance.gauss(1.0, self._noise.flight_fraction), _LEAST_PACE),
            loaded_s=max(loaded_s, now_s) + abs(chance.gauss(0.0, self._noise.loading_s)),
            opens_s=[parcel.earliest_s for parcel in parcels],
            # A drone that waits for its pack is loaded before the trip is taken.
            load_start_s=min(zero_s + (route.load_start_s or 0.0), now_s),
            start_charge=unused.charge(route.battery, self.planner.now_ns),
            reserve=battery.reserve_fraction if battery else 0.0,
        )

    def _result(self) -> Day:
        trips = (trip.flown for bridge in self._bridges for trip in bridge.vehicle.trips)
        left_out = self.planner.mission.forecast.unserved
        charging = (
            Charging(
                battery=name,
                start_s=(start_ns - self._start_ns) / 1e9,
                end_s=(end_ns - self._start_ns) / 1e9,
            )
            for name, spans_ns in self._charging_ns.items()
            for start_ns, end_ns in spans_ns
        )
        return Day(
            charging=tuple(sorted(charging, key=lambda each: each.start_s)),
            trips=tuple(sorted(filter(None, trips), key=lambda trip: trip.start_s)),
            unserved=tuple(map(unserved_of, left_out)),
        )
