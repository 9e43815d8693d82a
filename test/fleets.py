"""Seeded problems with times and unlike drones, their optima by brute force, and near misses."""

import math
import random
from dataclasses import replace
from datetime import datetime, timezone
from functools import cache
from itertools import combinations, pairwise, permutations

import numpy as np
from problems import SHAPES, bumpy_profile, random_deliveries, real_day

from fstsp_planner import Drone, LocalPoint, Wind, load_profile
from fstsp_planner.cost.leg_time import distance, leg_time_at
from fstsp_planner.cost.legs import laden, leg_cost
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.serviceable import unserved_parcels
from fstsp_planner.model.profile import Battery
from fstsp_planner.world.site import Site

WINDOWS = ("wide", "tight", "far apart", "as soon as possible", "none")
START = datetime(2030, 1, 1, 8, tzinfo=timezone.utc)
NO_PLAN = (math.inf,) * 3


def with_times(rng, parcels, kind, span_s=900):
    timed = []
    for parcel in parcels:
        earliest_s = rng.uniform(0, span_s) * (3 if kind == "far apart" else 1)
        width_s = span_s * {"wide": 1, "tight": 0.03}.get(kind, 0.1) * rng.uniform(0, 2)
        times = {"earliest_s": earliest_s, "latest_s": earliest_s + width_s}
        times = {"as soon as possible": {"latest_s": 0}, "none": {}}.get(kind, times)
        extras = {
            "ready_s": rng.choice((0, 0, 0, rng.uniform(0, span_s / 2))),
            "priority": rng.choice((1, 1, 0.5, 7)),
            "service_s": rng.choice((0, 0, 25)),
        }
        timed.append(replace(parcel, **times, **extras))
    return timed


def unlike_drones(rng, count, flying):
    """Each lifts 1.5 kg or less; with `flying`, they have flight blocks and so keep apart."""
    x500, bumpy = load_profile("x500"), bumpy_profile()
    drones = []
    for number in range(count):
        endurance_s = rng.uniform(900, 1800) if flying else rng.uniform(300, 900)
        table = replace(bumpy.speed, points=[(kg / 18, mps) for kg, mps in bumpy.speed.points])
        profile = replace(
            x500,
            speed=rng.choice((table, replace(x500.speed, empty_mps=rng.uniform(8, 12)))),
            max_payload_kg=rng.choice((0.8, 1.2, 1.5)) if number else 1.5,
            flight=replace(x500.flight, reload_time_s=rng.choice((20, 60))) if flying else None,
            battery=Battery(endurance_empty_s=endurance_s, endurance_full_s=endurance_s / 2),
        )
        hours = rng.choice(({}, {}, {"available_from_s": 150}, {"available_until_s": 1100}))
        if rng.random() < 0.25:
            hours = {"hours": ["07:00-08:05", "08:08-08:20", "08:25-12:00"]}
        pad = LocalPoint(-12 * number, 0)
        drones.append(Drone(name=f"d{number}", profile=profile, pad=pad, **hours))
    return drones


def fleet_case(seed, count):
    """Parcels, and the arguments of `plan`. Successive seeds take turns through the kinds."""
    rng = random.Random(seed)
    parcels = random_deliveries(seed, count, rng.uniform(0.8, 3), rng.choice(SHAPES))
    options = {
        "fleet": unlike_drones(rng, 1 + seed % 3, flying=seed % 2),
        "objective": {2: "distance", 3: "wait", 5: "distance", 6: "wait"}.get(seed % 7, "time"),
        "margin_s": rng.choice((0, 30, 100)),
        "start": START,
        "reload": "never" if seed % 11 in (3, 8) else "if-needed",
        "wind": Wind(rng.choice((0, 2)), rng.uniform(0, 360)),
        "no_fly": real_day(seed, 0)[0].no_fly_zones if seed % 4 == 1 else (),
    }
    parcels = with_times(rng, parcels, WINDOWS[seed % len(WINDOWS)])
    parcels[0] = replace(parcels[0], service_s=5)
    return parcels, options


def fleet_problem(parcels, options):
    """Without the parcels that no drone can serve."""
    drones = options["fleet"]
    site = Site(
        drones[0].profile, drones=drones, wind=options["wind"], no_fly_zones=options["no_fly"]
    )
    problem = build_problem(
        site, parcels, **{key: options[key] for key in ("objective", "reload", "margin_s", "start")}
    )
    return problem.without(unserved_parcels(problem))


def brute_force_fleet(problem, objective, allows=lambda order: True):
    """The least lateness, overrun and cost, over every split, order and drone, with no separation.

    `allows` judges the ids of a drone's whole day, in order.
    """
    best, adds_up = {frozenset(): (0.0, 0.0, 0.0)}, objective in ("distance", "wait")
    for drone in range(problem.fleet.size):
        days, joined = _best_days(problem, drone, objective, allows), {}
        for done, (lateness, overrun, cost) in best.items():
            for own, (more_lateness, more_overrun, own_cost) in days.items():
                if not own & done:
                    total = cost + own_cost if adds_up else max(cost, own_cost)
                    _keep(
                        joined,
                        own | done,
                        (lateness + more_lateness, overrun + more_overrun, total),
                    )
        best = joined
    return best.get(frozenset(range(1, len(problem.deliveries) + 1)), NO_PLAN)


def _keep(table, parcels, price):
    for new, old in zip(price, table.get(parcels, NO_PLAN), strict=True):
        if abs(new - old) > 1e-5:
            if new < old:
                table[parcels] = price
            return


def price_of(plan, parcels):
    """As `brute_force_fleet` gives it, from the plan's own times."""
    by_id, lateness, overrun, waiting = {parcel.id: parcel for parcel in parcels}, 0, 0, 0
    for leg in (leg for trip in plan.trips for leg in trip.legs[:-1]):
        more = _tardiness(by_id[leg.to_id], leg.release_start_s, plan.margin_s)
        lateness, overrun, waiting = lateness + more[0], overrun + more[1], waiting + more[2]
    costs = {"distance": plan.total_distance_m, "wait": waiting}
    return lateness, overrun, costs.get(plan.objective, plan.total_time_s)


def _tardiness(parcel, release_s, margin_s):
    latest_s = math.inf if parcel.latest_s is None else parcel.latest_s
    dues_s = latest_s, latest_s - margin_s, max(parcel.earliest_s, parcel.ready_s)
    return [parcel.priority * max(release_s - due_s, 0) for due_s in dues_s]


def _best_days(problem, drone, objective, allows):
    _, legs, flight, (from_s, *_), until_s, breaks_s, _ = problem.aircraft[drone]
    shifts_s = np.reshape([0, *np.ravel(breaks_s), until_s], (-1, 2)).tolist()
    parcels, days = (None, *problem.deliveries), {}
    release_s, reload_s = (flight.release_time_s, flight.reload_time_s) if flight else (0, 0)

    @cache
    def leg(start, end, aboard):
        load = laden(legs, sum(parcels[node].mass_kg for node in aboard))
        return (
            leg_time_at(legs, start, end, load.airspeed_mps, load.hover_share),
            load.drain,
            distance(legs, start, end),
        )

    def fly(order, takeoff_s):
        clock_s, sums, charge, length_m = takeoff_s, (0.0, 0.0, 0.0), 0.0, 0.0
        for index, (start, end) in enumerate(pairwise((0, *order, 0))):
            time_s, drain, metres = leg(start, end, frozenset(order[index:]))
            if parcel := parcels[end]:
                begins_s = max(clock_s + time_s - release_s, parcel.earliest_s)
                more = _tardiness(parcel, begins_s, problem.fleet.margin_s)
                sums = [old + new for old, new in zip(sums, more, strict=True)]
                time_s = begins_s + release_s + parcel.service_s - clock_s
            clock_s, charge, length_m = clock_s + time_s, charge + time_s * drain, length_m + metres
        return (
            charge <= legs.limits.usable_charge and clock_s < math.inf,
            clock_s,
            sums,
            length_m,
        )

    def fitted_landing_s(order, free_s):
        clock_s = max(free_s, *(parcels[node].ready_s for node in order))
        for index, (start, end) in enumerate(pairwise((0, *order, 0))):
            clock_s += leg_cost(legs, start, end, float(sum(legs.mass_kg[list(order[index:])])))
            if parcel := parcels[end]:
                clock_s = max(clock_s, parcel.earliest_s + release_s) + parcel.service_s
        return clock_s

    def first_flight(order, early_s):
        """From the first take-off that the battery allows."""
        late_s = early_s
        if not fly(order, early_s)[0]:
            late_s += max(parcels[node].earliest_s for node in order)
            while late_s - early_s > 1e-8 and fly(order, late_s)[0]:
                middle_s = (early_s + late_s) / 2
                early_s, late_s = (
                    (early_s, middle_s) if fly(order, middle_s)[0] else (middle_s, late_s)
                )
        return fly(order, late_s)

    def go_on(done, free_s, lateness, overrun, cost):
        if allows([parcels[node].id for node in done]):
            _keep(days, frozenset(done), (lateness, overrun, cost))
        left = set(range(1, len(parcels))) - set(done)
        if done and problem.fleet.one_trip:
            return
        for order in (order for size in range(len(left)) for order in permutations(left, size + 1)):
            if sum(parcels[node].mass_kg for node in order) > legs.limits.capacity_kg:
                continue
            for opens_s, closes_s in shifts_s:
                ready_s = max(free_s, opens_s, *(parcels[node].ready_s for node in order))
                fits, landing_s, (late, over, waiting), metres = first_flight(order, ready_s)
                if fits and landing_s <= closes_s:
                    total = {"distance": cost + metres, "wait": cost + waiting}.get(
                        objective, landing_s
                    )
                    if objective in ("linear", "quadratic"):
                        total = fitted_landing_s(order, cost + reload_s if done else from_s)
                    go_on(
                        done + order, landing_s + reload_s, lateness + late, overrun + over, total
                    )
                    break

    go_on((), from_s, 0.0, 0.0, 0.0)
    return days


def near_misses(plan, step_s=0.25):
    """The pairs of drones within 10 m and 5 m in height, with either up to 10 s off its time.

    One that stands on its pad counts too, unless the plan warns of a release beside that pad.
    """
    clock_s = np.arange(0, plan.total_time_s + 10, step_s)
    paths = {}
    for drone in plan.drones:
        knots = [
            knot for trip in plan.trips if trip.drone == drone.name for knot in _knots(plan, trip)
        ]
        if knots:
            times_s, *axes = np.array(knots).T
            paths[drone.name] = np.array([np.interp(clock_s, times_s, axis) for axis in axes])
            if any(f"the pad of drone {drone.name!r}" in text for text in plan.warnings):
                stands = np.isclose(paths[drone.name].T, knots[0][1:]).all(axis=1)
                paths[drone.name][:, stands] = np.nan
    found = set()
    for (one, path), (other, other_path) in combinations(paths.items(), 2):
        for shift in range(-round(10 / step_s), round(10 / step_s) + 1, 2):
            first, second = max(shift, 0), max(-shift, 0)
            east, north, up = (
                path[:, first : len(clock_s) - second]
                - other_path[:, second : len(clock_s) - first]
            )
            if np.any((np.hypot(east, north) < 10 - 1e-3) & (np.abs(up) < 5 - 1e-3)):
                found.add((one, other))
    return found


def _knots(plan, trip):
    """Times and places between which the drone moves evenly."""
    flight, here = plan.profile_of(trip).flight, trip.waypoints[0].position
    clock_s, height_m = trip.start_s, trip.waypoints[0].ground_m
    yield clock_s, here.x_m, here.y_m, height_m
    for leg in trip.legs:
        clock_s += leg.climb_time_s
        for segment in leg.segments if leg.climb_time_s else ():
            end_m = segment.end.height_m
            end_m = flight.cruise_height_m if end_m is None else end_m
            if segment is leg.segments[0]:
                height_m = end_m
                yield clock_s, here.x_m, here.y_m, height_m
            # As PX4 does, it is at the new height as soon as it can be.
            rate_mps = flight.climb_mps if end_m > height_m else flight.descent_mps
            share = min(abs(end_m - height_m) / rate_mps / (segment.time_s or 1), 1)
            to = segment.end.position
            x, y = here.x_m + share * (to.x_m - here.x_m), here.y_m + share * (to.y_m - here.y_m)
            yield clock_s + share * segment.time_s, x, y, end_m
            clock_s, here, height_m = clock_s + segment.time_s, to, end_m
            yield clock_s, here.x_m, here.y_m, height_m
        yield clock_s + leg.wait_s, here.x_m, here.y_m, height_m
        clock_s, height_m = leg.arrival_s, leg.release_height_m
        if height_m is None:
            height_m = flight.drop_height_m * (leg.to_id != "depot" and flight.release == "lowered")
        yield clock_s - leg.release_time_s, here.x_m, here.y_m, height_m
        yield clock_s, here.x_m, here.y_m, height_m
