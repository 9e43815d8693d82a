"""Changes the trips of a mission that separation, or waiting at the depot, has made worse.

The search and the proof let drones share the air and never wait for a pack or a loader. So they
may send two drones to one address to save seconds, and lose a minute to separation. This descent
prices each mission as it would be flown.
"""

from __future__ import annotations

import random
from collections.abc import Callable

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.cost.price import is_better
from fstsp_planner.cost.problem import Problem
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.routing import Routing, priced_routing
from fstsp_planner.solvers.scheduling.takeoffs import Schedule, in_order

_Mission = list[tuple[int, list[int]]]  # Each trip's drone and stops, in the order of flying.
_TRIES_PER_PARCEL = 150  # With no gain, after which it gives up.


def reroute(
    problem: Problem, flown: Schedule, ideal: Routing, budget: Budget
) -> tuple[Routing, Schedule]:
    """The best mission found and its schedule. It stops at one that is as good as `ideal`."""
    legs, fleet, rng = problem.legs, problem.fleet, random.Random(budget.seed)
    mission = [(each.row % fleet.size, each.stops.tolist()) for each in flown.departures]
    routing = _priced(legs, fleet, mission)
    tries = patience = _TRIES_PER_PARCEL * parcel_count(legs)
    while tries and not flown.is_as_good_as(ideal) and not budget.expired():
        tries -= 1
        trial = [(drone, list(stops)) for drone, stops in mission]
        for move in rng.choices(_MOVES, _WEIGHTS, k=rng.choice((1, 1, 2))):
            move(trial, fleet.size, rng)
            trial = [trip for trip in trial if trip[1]]
        other = _priced(legs, fleet, trial)
        # Sharing the air is never worse, so most trials need no schedule.
        if not other.found or is_better((flown.overtime_s, *flown.price), (0.0, *other.price)):
            continue
        head_starts_s = np.array([rng.random() for _ in range(fleet.size)]) * rng.choice((0, 300))
        if problem.resources:
            ranks = [rng.randrange(3) * (rng.random() < 1 / len(trial)) for _ in trial]
            placed = in_order(problem, other, rng.choice((head_starts_s, None)), ranks)
        else:
            placed = in_order(problem, other, head_starts_s)
        if placed.beats(flown):
            tries = patience
        elif flown.beats(placed):
            continue
        mission, routing, flown = trial, other, placed
    return routing, flown


def _priced(legs: Legs, fleet: Fleet, mission: _Mission) -> Routing:
    trips = [np.array(stops, np.int64) for _, stops in mission]
    return priced_routing(legs, fleet, trips, [drone for drone, _ in mission])


def _relocate(mission: _Mission, drones: int, rng: random.Random) -> None:
    """A run of stops, which may be a whole trip, goes into another trip or a new one."""
    _, source = rng.choice(mission)
    first = rng.randrange(len(source))
    run = slice(first, rng.randint(first + 1, len(source)))
    stops = source[run][:: rng.choice((1, -1))]
    del source[run]
    if rng.random() < 0.2:
        mission.insert(rng.randint(0, len(mission)), (rng.randrange(drones), stops))
    else:
        _, target = rng.choice(mission)
        place = rng.randint(0, len(target))
        target[place:place] = stops


def _swap_stops(mission: _Mission, _: int, rng: random.Random) -> None:
    one, other = rng.choice(mission)[1], rng.choice(mission)[1]
    here, there = rng.randrange(len(one)), rng.randrange(len(other))
    one[here], other[there] = other[there], one[here]


def _reverse_trip(mission: _Mission, _: int, rng: random.Random) -> None:
    rng.choice(mission)[1].reverse()


def _move_trip(mission: _Mission, drones: int, rng: random.Random) -> None:
    drone, stops = mission.pop(rng.randrange(len(mission)))
    drone = rng.choice((drone, rng.randrange(drones)))
    mission.insert(rng.randint(0, len(mission)), (drone, stops))


def _swap_days(mission: _Mission, drones: int, rng: random.Random) -> None:
    """Other pads may uncross two routes."""
    one, other = rng.choice(mission)[0], rng.randrange(drones)
    swapped = {one: other, other: one}
    mission[:] = [(swapped.get(drone, drone), stops) for drone, stops in mission]


_MOVES: tuple[Callable[[_Mission, int, random.Random], None], ...] = (
    _relocate,
    _swap_stops,
    _reverse_trip,
    _move_trip,
    _swap_days,
)
_WEIGHTS = (5, 2, 1, 1, 1)
