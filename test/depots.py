"""A checker for packs, chargers and loaders, and the best small day by trying every move."""

from collections import Counter
from itertools import combinations, pairwise, permutations, product

from pytest import approx

_ROUNDING_S = 1e-5


def check_depot(plan, depot):
    """Replays the plan from its public fields alone."""
    profiles = {drone.name: drone.profile for drone in plan.drones}
    flights = [trip for trip in plan.trips if profiles[trip.drone].name in depot.batteries]
    assert all(
        not trip.battery and trip.start_charge == 1 for trip in plan.trips if trip not in flights
    )
    assert {trip.depot for trip in plan.trips} <= {depot.name}
    owners = {
        f"{profile.name}-{number + 1}": profile
        for profile in profiles.values()
        for number in range(depot.batteries.get(profile.name, 0))
    }
    assert all(owners[trip.battery].name == profiles[trip.drone].name for trip in flights), (
        "wrong pack"
    )
    assert {each.battery for each in plan.charging} <= set(owners)
    for name, profile in owners.items():
        events = [(t.start_s, t.legs[-1].arrival_s, t) for t in flights if t.battery == name]
        events += [(c.start_s, c.end_s, None) for c in plan.charging if c.battery == name]
        free_s, charge = 0.0, 1.0
        for start_s, end_s, trip in sorted(events, key=lambda event: event[:2]):
            assert free_s - _ROUNDING_S <= start_s <= end_s, "a pack in two places"
            if trip:
                assert trip.start_charge == approx(charge, abs=1e-7), "wrong charge at take-off"
                charge = trip.legs[-1].battery_fraction
            else:
                charge += (end_s - start_s) / profile.battery.charge_time_s
            assert profile.battery.reserve_fraction - 1e-7 <= charge <= 1 + 1e-7, "flat or overfull"
            free_s = end_s
    if depot.chargers is not None:
        spans_s = [(each.start_s, each.end_s) for each in plan.charging]
        assert _most_at_once(spans_s) <= depot.chargers, "chargers overbooked"
    if depot.loaders is not None:
        landed_s, spans_s = Counter(), []
        for trip in plan.trips:
            loaded_s = trip.load_start_s + profiles[trip.drone].flight.reload_time_s
            assert landed_s[trip.drone] <= trip.load_start_s + _ROUNDING_S, "loaded in the air"
            assert loaded_s <= trip.start_s + _ROUNDING_S, "takes off half loaded"
            landed_s[trip.drone] = trip.legs[-1].arrival_s
            spans_s.append((trip.load_start_s, loaded_s))
        assert _most_at_once(spans_s) <= depot.loaders, "loaders overbooked"


def _most_at_once(spans_s):
    moments_s = [start_s + _ROUNDING_S for start_s, _ in spans_s]
    return max((sum(start <= at < end for start, end in spans_s) for at in moments_s), default=0)


def quickest_day(leg_ticks, stops_a_trip, drones, depot, *, load_ticks, full, drain):
    """The fewest ticks to the last landing, by breadth-first search over all that can be done.

    A pack holds `full` units above its reserve. A tick of flight takes `drain`, and a tick on a
    charger gives one. A drone is (ticks of flight left, its pack's charge at the landing, ticks of
    loading left). `depot` is the numbers of packs, chargers and loaders.
    """
    packs, chargers, loaders = depot
    parcels, trips = frozenset(range(1, len(leg_ticks))), {}
    for size in range(1, stops_a_trip + 1):
        for order in permutations(parcels, size):
            ticks = sum(leg_ticks[tail][head] for tail, head in pairwise((0, *order, 0)))
            trips[frozenset(order)] = min(ticks, trips.get(frozenset(order), ticks))

    def take_offs(left, fleet, shelf):
        if not fleet:
            yield left, (), shelf
            return
        options = [(left, fleet[0], shelf)]
        if fleet[0] == (0, 0, 0):
            options += [
                (
                    left - own,
                    (ticks, level - ticks * drain, load_ticks),
                    shelf[:at] + shelf[at + 1 :],
                )
                for own, ticks in trips.items()
                for at, level in enumerate(shelf)
                if own <= left and level >= ticks * drain
            ]
        for rest, first, others in options:
            for last, flying, spare in take_offs(rest, fleet[1:], others):
                yield last, (first, *flying), spare

    def a_tick_later(left, fleet, shelf):
        empty = [at for at, level in enumerate(shelf) if level < full]
        choices = [
            (True,) if 0 < d[2] < load_ticks else (False, True) if d[2] and not d[0] else (False,)
            for d in fleet
        ]
        for charged in combinations(empty, min(len(empty), chargers)):
            levels = [level + (at in charged) for at, level in enumerate(shelf)]
            levels += [level for flying, level, _ in fleet if flying == 1]
            for loading in (each for each in product(*choices) if sum(each) <= loaders):
                after = (
                    (max(flying - 1, 0), level * (flying > 1), load - is_loaded)
                    for (flying, level, load), is_loaded in zip(fleet, loading, strict=True)
                )
                yield left, tuple(sorted(after)), tuple(sorted(levels))

    states = {(parcels, ((0, 0, load_ticks),) * drones, (full,) * packs)}
    seen, ticks = set(states), 0
    while states:
        if any(not left and not any(drone[0] for drone in fleet) for left, fleet, _ in states):
            return ticks
        started = {after for state in states for after in take_offs(*state)}
        states = {after for state in started for after in a_tick_later(*state)} - seen
        seen, ticks = seen | states, ticks + 1
    return None
