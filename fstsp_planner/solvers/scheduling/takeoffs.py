"""Gives each trip its take-off, its cruise height, its pack and its loader.

This is prioritised planning: trips are placed one at a time, each with the least lateness
and delay that the earlier ones allow. If that makes the mission worse, other orders are tried.
"""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, FITTED_TIME, Legs
from fstsp_planner.cost.price import ON_TIME_S, Price, is_better, is_better_kernel
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.schedule.timing import (
    TripTiming,
    held_until,
    new_timed_legs,
    note_deliveries,
    time_trip,
)
from fstsp_planner.cost.separation import Traffic, clearing_delay, new_traffic, trace_trip
from fstsp_planner.cost.solution import Departure, Solution
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.model.depot import Charging
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.routing import Routing, last_landing_s
from fstsp_planner.solvers.scheduling.depot import DepotSchedule
from fstsp_planner.world.geometry import Floats, Ints

_SPARE_S = 1e-3  # So that rounding cannot fail the evaluator's check.
_LEAST_STEP_S = 0.5  # The least delay of a take-off that is tried; above 0.
_MOST_ORDERS = 60  # Other orders of placing the trips that are tried; 0 or more.
_NO_PACK_S = 1e6  # A trip for which no pack has the charge counts as so much overtime.
_BISECTIONS = 30  # To find the first take-off at which a pack covers the hovering.


@dataclass(frozen=True)
class Schedule:
    departures: tuple[Departure, ...]
    overtime_s: float  # The most by which a drone lands after its hours.
    price: Price
    last_landings_s: Floats  # By drone.
    delays_s: Floats  # By trip: how much later it lands for keeping apart, and for the depot.
    depot: DepotSchedule | None

    def beats(self, other: Schedule) -> bool:
        return is_better((self.overtime_s, *self.price), (other.overtime_s, *other.price))

    def is_as_good_as(self, routing: Routing) -> bool:
        return not (self.overtime_s or is_better(routing.price.provable, self.price.provable))


def schedule(problem: Problem, routing: Routing, budget: Budget) -> Schedule:
    """Always gives one, however little time there is."""
    random, began_s = np.random.default_rng(budget.seed), budget.elapsed_s()
    best = in_order(problem, routing, np.zeros(problem.fleet.size))
    once_s = budget.elapsed_s() - began_s
    for _ in range(_MOST_ORDERS):
        if best.is_as_good_as(routing) or budget.remaining_s() <= once_s:
            break
        # The drones that land last go first, give or take.
        landings_s = best.last_landings_s
        head_starts_s = random.uniform(0, 2) * landings_s + random.uniform(
            0, 1, len(landings_s)
        ) * (landings_s.max() * 10 ** random.uniform(-2, 0.5))
        other = in_order(problem, routing, head_starts_s)
        best = other if other.beats(best) else best
    return best


def solution_of(problem: Problem, routing: Routing, flown: Schedule, bound: float) -> Solution:
    """The proof of `routing` holds only if `flown` is as good. `bound` holds for any lateness."""
    if flown.overtime_s:
        return Solution()
    is_later = is_better(routing.tardiness, flown.price.tardiness)
    departures, charging = flown.departures, tuple[Charging, ...]()
    if flown.depot:
        departures, charging = flown.depot.finish(
            departures, problem.fleet.drones["reload_s"].tolist()
        )
    return Solution(
        departures,
        flown.price,
        lower_bound=bound if is_later else routing.lower_bound,
        proven=routing.proven and flown.is_as_good_as(routing),
        separation_delay_s=_separation_delay_s(problem, routing, flown),
        charging=charging,
    )


def _separation_delay_s(problem: Problem, routing: Routing, flown: Schedule) -> float:
    """How much later the last landing is than if the drones could share the air."""
    fleet = problem.fleet
    if not fleet.keeps_apart:
        return 0.0
    if problem.resources:
        stops = tuple(each.stops for each in flown.departures)
        drones = tuple(each.row % fleet.size for each in flown.departures)
        sharing = replace(problem, fleet=fleet._replace(keeps_apart=False))
        shared_s = in_order(
            sharing, replace(routing, trips=stops, drones=drones)
        ).last_landings_s.max()
    else:
        shared_s = last_landing_s(problem.legs, fleet, routing.trips, routing.drones)
    delay_s = float(flown.last_landings_s.max() - shared_s)
    return delay_s if delay_s > ON_TIME_S else 0.0


def in_order(
    problem: Problem,
    routing: Routing,
    head_starts_s: Floats | None = None,
    pack_ranks: Sequence[int] = (),
) -> Schedule:
    """Place next the trip that can take off first, less its drone's head start.

    With no head starts, or with precedences, the trips are placed in their given order, which
    must keep those. `pack_ranks` is by trip; see `DepotSchedule.best_pack`.
    """
    legs, fleet = problem.legs, problem.fleet
    days: list[deque[int]] = [deque() for _ in range(fleet.size)]
    for number, drone in enumerate(routing.drones):
        days[drone].append(number)
    placer, queue = _Placer(problem, routing), list[tuple[float, int, float]]()

    def enqueue(drone: int, free_s: float) -> None:
        if days[drone]:
            turn: float = days[drone][0]
            if head_starts_s is not None and not len(fleet.precedences):
                takeoff_s = placer.alone(drone, routing.trips[days[drone][0]], free_s).takeoff_s
                turn = takeoff_s - head_starts_s[drone]
            heapq.heappush(queue, (turn, drone, free_s))

    for drone, from_s in enumerate(fleet.drones["from_s"][: fleet.size].tolist()):
        enqueue(drone, from_s)
    departures, timings, delays_s, landings_s = [], [], [], np.zeros(fleet.size)
    while queue:
        _, drone, free_s = heapq.heappop(queue)
        number = days[drone].popleft()
        rank = pack_ranks[number] if pack_ranks else 0
        departure, timing, delay_s = placer.place(drone, routing.trips[number], free_s, rank)
        departures.append(departure)
        timings.append(timing)
        delays_s.append(delay_s)
        landings_s[drone] = timing.landing_s
        enqueue(drone, timing.landing_s + placer.reloads_s[drone])
    overtime_s = float((landings_s - fleet.drones["until_s"][: fleet.size])[landings_s > 0].max())
    total = TripTiming._make(map(sum, zip(*timings, strict=True)))
    cost = total.length_m if legs.objective.kind == DISTANCE else float(landings_s.max())
    cost = total.waiting if fleet.minimises_waiting else cost
    if legs.objective.kind == FITTED_TIME:
        cost += routing.cost - last_landing_s(legs, fleet, routing.trips, routing.drones)
    air_s = total.landing_s - total.takeoff_s
    return Schedule(
        departures=tuple(departures),
        overtime_s=(overtime_s if overtime_s > ON_TIME_S else 0.0) + placer.unpowered * _NO_PACK_S,
        price=Price(total.lateness, total.overrun, cost, total.waiting, air_s),
        last_landings_s=landings_s,
        delays_s=np.array(delays_s),
        depot=placer.depot,
    )


class _Placer:
    """The air and the depot, with the trips that have been placed so far."""

    def __init__(self, problem: Problem, routing: Routing) -> None:
        self._legs, self._fleet, resources = problem.legs, problem.fleet, problem.resources
        self._timed, self._done_s = new_timed_legs(self._legs), np.zeros(len(self._legs.mass_kg))
        self._traffic = new_traffic(problem, routing.trips, routing.drones)
        self._has_loaders = resources is not None and resources.loaders < math.inf
        self.reloads_s: list[float] = self._fleet.drones["reload_s"].tolist()
        self.depot = DepotSchedule(resources) if resources else None
        self.unpowered = 0  # The trips for which no pack has the charge.

    def alone(self, drone: int, stops: Ints, free_s: float) -> TripTiming:
        return time_trip(self._legs, self._fleet, drone, stops, free_s, self._timed)

    def place(
        self, drone: int, stops: Ints, free_s: float, pack_rank: int
    ) -> tuple[Departure, TripTiming, float]:
        """With how much later the trip lands than it would alone."""
        if self.depot is None:
            row, timing, delay_s = self._in_the_air(drone, stops, free_s)
            return Departure(stops, row, timing.takeoff_s), timing, delay_s
        depot, load_start_s, battery = self.depot, None, ""
        alone_s = self.alone(drone, stops, free_s).landing_s
        if self._has_loaders:
            load_start_s = depot.book_loader(free_s - self.reloads_s[drone], self.reloads_s[drone])
            free_s = max(free_s, load_start_s + self.reloads_s[drone])
        if depot.counts_packs(drone):
            free_s = self._charged_s(depot, drone, stops, free_s, pack_rank)
        row, timing, _ = self._in_the_air(drone, stops, free_s)
        while depot.counts_packs(drone):
            charge = self._charge(stops)
            pack, supply = depot.best_pack(drone, timing.takeoff_s, charge, pack_rank)
            if supply.ready_s == math.inf:
                self.unpowered += 1
                break
            if supply.ready_s <= timing.takeoff_s + ON_TIME_S / 2:
                pack.book(supply.spans)
                pack.fly(timing.takeoff_s, timing.landing_s, charge)
                battery = pack.pack.name
                break
            # It cruises higher to keep apart, which takes more charge.
            self._traffic.placed[0] -= self._fleet.keeps_apart
            row, timing, _ = self._in_the_air(drone, stops, supply.ready_s)
        departure = Departure(stops, row, timing.takeoff_s, battery, load_start_s)
        return departure, timing, timing.landing_s - alone_s

    def _in_the_air(self, drone: int, stops: Ints, free_s: float) -> tuple[int, TripTiming, float]:
        legs, fleet = self._legs, self._fleet
        return _place(legs, fleet, drone, stops, free_s, self._timed, self._traffic, self._done_s)

    def _charged_s(
        self, depot: DepotSchedule, drone: int, stops: Ints, free_s: float, pack_rank: int
    ) -> float:
        """The first take-off for which a pack is ready. A later one hovers less, and needs less."""

        def ready_s(from_s: float) -> float:
            takeoff_s = self.alone(drone, stops, from_s).takeoff_s
            supply = depot.best_pack(drone, takeoff_s, self._charge(stops), pack_rank)[1]
            return from_s if supply.ready_s <= takeoff_s else supply.ready_s

        early_s = self.alone(drone, stops, free_s).takeoff_s
        late_s = early_s + float(self._timed["wait_s"][: len(stops)].sum())
        if (charged_s := ready_s(early_s)) == early_s or late_s == early_s:
            return charged_s if charged_s < math.inf else early_s
        if (charged_s := ready_s(late_s)) > late_s:
            return charged_s if charged_s < math.inf else early_s
        for _ in range(_BISECTIONS):
            middle_s = (early_s + late_s) / 2
            early_s, late_s = (
                (early_s, middle_s) if ready_s(middle_s) == middle_s else (middle_s, late_s)
            )
        return late_s

    def _charge(self, stops: Ints) -> float:
        """Of the trip that was timed last, with its hovering."""
        legs = self._timed[: len(stops) + 1]
        return float((legs["time_s"] + legs["wait_s"]) @ legs["drain"])


@leaf_kernel
def _place(
    legs: Legs,
    fleet: Fleet,
    drone: int,
    stops: Ints,
    free_s: float,
    timed: Any,
    traffic: Traffic,
    done_s: Floats,
) -> tuple[int, TripTiming, float]:
    """Add a trip to the traffic. Returns its row of the fleet, its timing and its delay."""
    from_s = held_until(legs, fleet, drone, stops, free_s, timed, done_s)
    best = alone = time_trip(legs, fleet, drone, stops, from_s, timed)
    best_row, least_harm = drone, (math.inf, math.inf, math.inf, math.inf)
    if not fleet.keeps_apart:
        note_deliveries(stops, timed, done_s)
        return best_row, best, 0.0
    for row in range(drone, len(fleet.drones), fleet.size):
        from_s = held_until(legs, fleet, row, stops, free_s, timed, done_s)
        timing, step_s = time_trip(legs, fleet, row, stops, from_s, timed), _LEAST_STEP_S
        while is_better_kernel(_harm(fleet, timing), least_harm):
            trace_trip(legs, fleet, row, stops, timing.takeoff_s, timed, traffic)
            delay_s = clearing_delay(traffic, _SPARE_S)
            if delay_s == 0.0:
                best, best_row, least_harm = timing, row, _harm(fleet, timing)
                break
            takeoff_s, landing_s = timing.takeoff_s + max(delay_s, step_s), timing.landing_s
            timing = time_trip(legs, fleet, row, stops, takeoff_s, timed)
            step_s *= 2 if timing.landing_s < landing_s + ON_TIME_S else 1  # Waits absorb it.
    time_trip(legs, fleet, best_row, stops, best.takeoff_s, timed)
    trace_trip(legs, fleet, best_row, stops, best.takeoff_s, timed, traffic)
    note_deliveries(stops, timed, done_s)
    traffic.placed[0] += 1
    return best_row, best, best.landing_s - alone.landing_s


@inline_kernel
def _harm(fleet: Fleet, timing: TripTiming) -> tuple[float, float, float, float]:
    """For choosing between two ways to fly one trip."""
    if fleet.minimises_waiting:
        return timing.lateness, timing.overrun, timing.waiting, timing.landing_s
    return timing.lateness, timing.overrun, timing.landing_s, timing.waiting
