"""Gives each trip its take-off and its cruise height, so that the drones keep apart.

This is prioritised planning: trips are placed one at a time, each at the least harm to itself
among those already placed. Where that harms the mission, other orders are tried.
"""

from __future__ import annotations

import heapq
import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, TIME, Legs
from fstsp_planner.cost.legs import with_objective
from fstsp_planner.cost.schedule.fleet import Departure, Fleet
from fstsp_planner.cost.schedule.separation import Traffic, clearing_delay, new_traffic, trace_trip
from fstsp_planner.cost.schedule.timing import (
    ON_TIME_S,
    TripTiming,
    is_better,
    is_better_kernel,
    new_timed_legs,
    time_trip,
)
from fstsp_planner.jit import leaf_kernel, plain_bool
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.routing import Routing, fleet_price
from fstsp_planner.world.geometry import Floats, Ints

_SPARE_S = 1e-3  # So that rounding cannot turn the evaluator's check.
_LEAST_STEP_S = 0.5
_MOST_ORDERS = 60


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

    def is_as_good_as(self, solution: Routing) -> bool:
        return not is_better((0.0, solution.lateness, solution.cost), self.price)


def schedule(legs: Legs, fleet: Fleet, solution: Routing, budget: Budget) -> Schedule:
    """Always gives one, however little time there is."""
    random, began_s = np.random.default_rng(budget.seed), budget.elapsed_s()
    best = in_order(legs, fleet, solution, np.zeros(fleet.size))
    once_s = budget.elapsed_s() - began_s
    for _ in range(_MOST_ORDERS):
        if best.is_as_good_as(solution) or budget.remaining_s() <= once_s:
            break
        # The drones that land last go first, give or take.
        landings_s = best.last_landings_s
        head_starts_s = random.uniform(0, 2) * landings_s + random.uniform(0, 1, fleet.size) * (
            landings_s.max() * 10 ** random.uniform(-2, 0.5)
        )
        other = in_order(legs, fleet, solution, head_starts_s)
        best = other if other.beats(best) else best
    return best


def separation_delay_s(legs: Legs, fleet: Fleet, solution: Routing, flown: Schedule) -> float:
    """How much later `flown` ends than `solution` would if the drones could share the air."""
    if not fleet.keeps_apart:
        return 0.0
    timed = with_objective(legs, kind=TIME)
    together_s = fleet_price(timed, fleet, solution.trips, solution.drones)[1]
    delay_s = float(flown.last_landings_s.max()) - together_s
    return delay_s if delay_s > ON_TIME_S else 0.0


def in_order(legs: Legs, fleet: Fleet, solution: Routing, head_starts_s: Floats) -> Schedule:
    """Place next the trip that can take off first, less its drone's head start."""
    days: list[deque[Ints]] = [deque() for _ in range(fleet.size)]
    for trip, drone in zip(solution.trips, solution.drones, strict=True):
        days[drone].append(trip)
    timed, traffic = new_timed_legs(legs), new_traffic(legs, fleet, solution.trips, solution.drones)
    queue: list[tuple[float, int, float]] = []

    def enqueue(drone: int, free_s: float) -> None:
        if days[drone]:
            takeoff_s = time_trip(legs, fleet, drone, days[drone][0], free_s, True, timed).takeoff_s
            heapq.heappush(queue, (takeoff_s - head_starts_s[drone], drone, free_s))

    for drone in range(fleet.size):
        enqueue(drone, 0.0)
    departures, delays_s, landings_s = [], [], np.zeros(fleet.size)
    lateness = length_m = 0.0
    reloads_s = fleet.drones["reload_s"].tolist()
    while queue:
        _, drone, free_s = heapq.heappop(queue)
        stops = days[drone].popleft()
        row, timing, delay_s = _place(legs, fleet, drone, stops, free_s, timed, traffic)
        departures.append(Departure(stops, row, timing.takeoff_s))
        delays_s.append(delay_s)
        lateness, length_m = lateness + timing.lateness, length_m + timing.length_m
        landings_s[drone] = timing.landing_s
        enqueue(drone, timing.landing_s + reloads_s[drone])
    overtime_s = float((landings_s - fleet.drones["until_s"][: fleet.size]).max())
    return Schedule(
        departures=tuple(departures),
        overtime_s=overtime_s if overtime_s > ON_TIME_S else 0.0,
        lateness=lateness,
        cost=length_m if legs.objective.kind == DISTANCE else float(landings_s.max()),
        last_landings_s=landings_s,
        delays_s=np.array(delays_s),
    )


@leaf_kernel
def _place(
    legs: Legs, fleet: Fleet, drone: int, stops: Ints, free_s: float, timed: Any, traffic: Traffic
) -> tuple[int, TripTiming, float]:
    """Add a trip to the traffic. Returns its row of the fleet, its timing and its delay."""
    best = alone = time_trip(legs, fleet, drone, stops, free_s, plain_bool(True), timed)
    best_row, best_harm = drone, (math.inf, math.inf, math.inf)
    if not fleet.keeps_apart:
        return best_row, best, 0.0
    for row in range(drone, len(fleet.drones), fleet.size):
        tried_s = math.nan
        for waits_on_ground in (True, False):  # An earlier take-off hovers the longer.
            timing = time_trip(legs, fleet, row, stops, free_s, waits_on_ground, timed)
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
    traffic.placed[0] += 1
    return best_row, best, best.landing_s - alone.landing_s
