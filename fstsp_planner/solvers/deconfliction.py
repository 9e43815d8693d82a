"""Gives each trip its take-off and its cruise height, so that the drones keep apart.

This is prioritised planning: trips are placed one at a time, each with the least lateness
and delay that the earlier ones allow. If that makes the mission worse, other orders are tried.
"""

from __future__ import annotations

import heapq
import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, FITTED_TIME, Legs
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.schedule.timing import (
    ON_TIME_S,
    TripTiming,
    held_until,
    is_better,
    is_better_kernel,
    new_timed_legs,
    note_deliveries,
    time_trip,
)
from fstsp_planner.cost.separation import Traffic, clearing_delay, new_traffic, trace_trip
from fstsp_planner.cost.solution import Departure, Solution
from fstsp_planner.jit import leaf_kernel, plain_bool
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.routing import Routing, by_true_time, fleet_price
from fstsp_planner.world.geometry import Floats, Ints

_SPARE_S = 1e-3  # So that rounding cannot fail the evaluator's check.
_LEAST_STEP_S = 0.5  # The least delay of a take-off that is tried; above 0.
_MOST_ORDERS = 60  # Other orders of placing the trips that are tried; 0 or more.


@dataclass(frozen=True)
class Schedule:
    departures: tuple[Departure, ...]
    overtime_s: float  # The most by which a drone lands after its hours.
    lateness: float
    cost: float
    last_landings_s: Floats  # By drone.
    delays_s: Floats  # By trip: how much later it lands for keeping apart.

    @property
    def price(self) -> tuple[float, float, float]:
        return self.overtime_s, self.lateness, self.cost

    def beats(self, other: Schedule) -> bool:
        return is_better(self.price, other.price)

    def is_as_good_as(self, routing: Routing) -> bool:
        return not is_better((0.0, routing.lateness, routing.cost), self.price)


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
    is_later = is_better((routing.lateness, 0.0, 0.0), (flown.lateness, 0.0, 0.0))
    return Solution(
        flown.departures,
        flown.cost,
        flown.lateness,
        lower_bound=bound if is_later else routing.lower_bound,
        proven=routing.proven and flown.is_as_good_as(routing),
        separation_delay_s=_delay_s(problem, routing, float(flown.last_landings_s.max())),
    )


def _delay_s(problem: Problem, routing: Routing, landing_s: float) -> float:
    """How much later `landing_s` is than the last landing if the drones could share the air."""
    legs, fleet = by_true_time(problem.legs), problem.fleet
    if not fleet.keeps_apart:
        return 0.0
    delay_s = landing_s - fleet_price(legs, fleet, routing.trips, routing.drones)[1]
    return delay_s if delay_s > ON_TIME_S else 0.0


def in_order(problem: Problem, routing: Routing, head_starts_s: Floats) -> Schedule:
    """Place next the trip that can take off first, less its drone's head start.

    With precedences the trips are placed in their given order, which must keep them.
    """
    legs, fleet = problem.legs, problem.fleet
    days: list[deque[tuple[int, Ints]]] = [deque() for _ in range(fleet.size)]
    for number, (trip, drone) in enumerate(zip(routing.trips, routing.drones, strict=True)):
        days[drone].append((number, trip))
    timed, traffic = new_timed_legs(legs), new_traffic(problem, routing.trips, routing.drones)
    queue: list[tuple[float, int, float]] = []

    def enqueue(drone: int, free_s: float) -> None:
        if days[drone]:
            number, stops = days[drone][0]
            takeoff_s = time_trip(legs, fleet, drone, stops, free_s, True, timed).takeoff_s
            turn = number if len(fleet.precedences) else takeoff_s - head_starts_s[drone]
            heapq.heappush(queue, (turn, drone, free_s))

    for drone in range(fleet.size):
        enqueue(drone, 0.0)
    departures, delays_s, landings_s = [], [], np.zeros(fleet.size)
    lateness = length_m = 0.0
    reloads_s, done_s = fleet.drones["reload_s"].tolist(), np.zeros(len(legs.mass_kg))
    while queue:
        _, drone, free_s = heapq.heappop(queue)
        _, stops = days[drone].popleft()
        row, timing, delay_s = _place(legs, fleet, drone, stops, free_s, timed, traffic, done_s)
        departures.append(Departure(stops, row, timing.takeoff_s))
        delays_s.append(delay_s)
        lateness, length_m = lateness + timing.lateness, length_m + timing.length_m
        landings_s[drone] = timing.landing_s
        enqueue(drone, timing.landing_s + reloads_s[drone])
    overtime_s = float((landings_s - fleet.drones["until_s"][: fleet.size]).max())
    cost = length_m if legs.objective.kind == DISTANCE else float(landings_s.max())
    if legs.objective.kind == FITTED_TIME:
        cost = routing.cost + _delay_s(problem, routing, cost)
    return Schedule(
        departures=tuple(departures),
        overtime_s=overtime_s if overtime_s > ON_TIME_S else 0.0,
        lateness=lateness,
        cost=cost,
        last_landings_s=landings_s,
        delays_s=np.array(delays_s),
    )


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
    best = alone = time_trip(legs, fleet, drone, stops, from_s, plain_bool(True), timed)
    best_row, best_harm = drone, (math.inf, math.inf, math.inf)
    if not fleet.keeps_apart:
        note_deliveries(stops, timed, done_s)
        return best_row, best, 0.0
    for row in range(drone, len(fleet.drones), fleet.size):
        tried_s, from_s = math.nan, held_until(legs, fleet, row, stops, free_s, timed, done_s)
        for waits_on_ground in (True, False):  # An earlier take-off hovers the longer.
            timing = time_trip(legs, fleet, row, stops, from_s, waits_on_ground, timed)
            if timing.takeoff_s == tried_s:
                break
            tried_s, step_s = timing.takeoff_s, _LEAST_STEP_S
            while is_better_kernel((timing.lateness, timing.landing_s, 0.0), best_harm):
                trace_trip(legs, fleet, row, stops, timing.takeoff_s, timed, traffic)
                delay_s = clearing_delay(traffic, _SPARE_S)
                if delay_s == 0.0:
                    best, best_row = timing, row
                    best_harm = timing.lateness, timing.landing_s, 0.0
                    break
                takeoff_s = timing.takeoff_s + max(delay_s, step_s)
                landing_s = timing.landing_s
                timing = time_trip(legs, fleet, row, stops, takeoff_s, plain_bool(False), timed)
                step_s *= 2 if timing.landing_s < landing_s + ON_TIME_S else 1  # Waits absorb it.
    time_trip(legs, fleet, best_row, stops, best.takeoff_s, plain_bool(False), timed)
    trace_trip(legs, fleet, best_row, stops, best.takeoff_s, timed, traffic)
    note_deliveries(stops, timed, done_s)
    traffic.placed[0] += 1
    return best_row, best, best.landing_s - alone.landing_s
