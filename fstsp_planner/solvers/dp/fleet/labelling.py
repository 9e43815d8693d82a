"""The kernels of the exact search for one drone's day. Each step delivers one parcel.

A label is a way to have delivered some parcels, with others aboard, ending at a stop or at the
depot. It is dropped when another label for the same parcels and place dominates it on time,
tardiness, cost and charge, or when the parcels left show that it cannot beat the cutoff (Dumas,
Desrosiers, Gelinas and Solomon, 1995). What is aboard is chosen at take-off, which fixes the loads.
So is the shift, which is the time between two of the drone's breaks.

A single trip can be searched backwards from the landing too, on a clock that runs backwards.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fstsp_planner.cost.leg_data import DISTANCE, FITTED_TIME, TIME, Legs
from fstsp_planner.cost.legs import best_laden, laden
from fstsp_planner.cost.price import ON_TIME_S, seconds_after
from fstsp_planner.cost.schedule.fleet import Fleet, drone_legs
from fstsp_planner.cost.schedule.timing import (
    objective_step,
    time_trip,
    timed_price,
    waits_from,
    window,
)
from fstsp_planner.jit import inline_kernel, leaf_kernel, lowest_bit, plain_int
from fstsp_planner.world.geometry import Floats, Ints

# `cost` is the metres, the waiting or the time at the fitted speed; for `time` it is zero.
# `charge` is that of flying; `most_charge` adds all the hovering that the trip may come to need.
# `until_s` is the end of the trip's shift.
LABEL = np.dtype(
    [(name, np.float64) for name in ("time_s", "lateness", "overrun", "cost", "until_s")]
    + [(name, np.float64) for name in ("charge", "most_charge", "hover", "estimate")]
    + [(name, np.int32) for name in ("parent", "sibling", "parcel")]
    + [(name, np.bool_) for name in ("has_landed", "is_dominated")],
    align=True,
)
NODE = np.dtype(
    [(name, np.float64) for name in ("opens_s", "closes_s", "priority", "ready_s", "waits_s")]
    # The least that coming to the node takes, and its least tardiness with any drone.
    + [(name, np.float64) for name in ("in_s", "in_cost", "lateness", "overrun")]
    # From users' constraints, as bits: the nodes that must go before it, and its barred places.
    + [(name, np.int64) for name in ("follows", "barred_places")]
)
_LATENESS_WEIGHT, _OVERRUN_WEIGHT = 1e6, 1e4  # Against cost, when a beam ranks its labels.


class Day(NamedTuple):
    """One drone's problem."""

    drone: int
    nodes: Any
    by_closing: Ints
    least_s: Floats  # By pair of nodes: no way between them is quicker.
    longest_s: float  # Of those.
    until_s: float
    shifts_s: Floats  # Rows of a start and an end.
    margin_s: float
    serves_all: bool  # It is the only drone.
    is_backward: bool
    counts_time: bool
    counts_hover: bool  # Otherwise hovering is free, and the result a lower bound.
    # By set of parcels and node: the least objective from there through the set to the depot.
    # Empty where the parcels are too many.
    completion: Floats


class Cutoff(NamedTuple):
    """The price to beat. A sum from `tied_` to `most_` is a tie, which the next field decides."""

    tied_lateness: float
    most_lateness: float
    tied_overrun: float
    most_overrun: float
    cost: float


class Pool(NamedTuple):
    """The labels of all layers, one after another."""

    labels: Any
    sets: Ints  # By label: the words of the parcels delivered, then of those aboard.
    buckets: NDArray[np.int32]  # For the newest layer: the last label with each hash.
    size: Ints  # One number.
    aboard: Ints  # Scratch, like the three that follow.
    waiting: Ints
    trip: Ints
    timed: Any


class _Queue(NamedTuple):
    """The parcels that the drone has yet to deliver, as it leaves `stop`."""

    size: int  # They are the first of `Pool.waiting`, and `stop` is among them.
    stop: int
    leave_s: float
    takeoff_s: float  # Of the next trip, at the earliest.
    step_s: float  # The least time from one of them to the next.
    priority: float  # The lowest among them.


@leaf_kernel
def measure_day(
    shared: Legs, fleet: Fleet, drone: int, nodes: Any, least_s: Floats, costs: Floats
) -> None:
    """Fill in the windows, and each leg's cost and its time at the best load."""
    legs = drone_legs(shared, fleet, drone)
    load = best_laden(legs, 0.0, legs.limits.capacity_kg)
    for end in range(len(nodes)):
        node = nodes[end]
        node.opens_s, node.closes_s = window(legs, fleet, end)
        node.waits_s = waits_from(legs, fleet, end)
        node.priority, node.ready_s = fleet.times[end].priority, fleet.times[end].ready_s
        for start in range(len(nodes)):
            least_s[start, end] = costs[start, end] = math.inf
            if start != end:
                least_s[start, end] = timed_price(legs, fleet, start, end, load)[2]
                costs[start, end] = objective_step(legs, fleet, start, end, load)


@leaf_kernel
def fill_completion(least: Floats, completion: Floats) -> None:
    """completion(S, i) = min over j in S of least(i, j) + completion(S - j, j): Held and Karp."""
    for subset in range(len(completion)):
        for start in range(len(least)):
            best, left = math.inf if subset else least[start, 0] if start else 0.0, subset
            while left:
                end, left = lowest_bit(left) + 1, left & (left - 1)
                best = min(best, least[start, end] + completion[subset ^ 1 << (end - 1), end])
            completion[subset, start] = best


@inline_kernel
def _least_to_finish(
    day: Day, reload: float, done: int, aboard: int, stop: int, has_others: bool
) -> float:
    """From `stop` on. With `has_others`, the parcels that are left at the depot count too."""
    if not len(day.completion):
        return 0.0
    left = (len(day.completion) - 1) ^ (done | aboard) >> 1
    own = day.completion[(aboard ^ 1 << stop) >> 1, stop]
    return own + reload + day.completion[left, 0] if left and has_others else own


@inline_kernel
def _has(words: Ints, first: int, node: int) -> int:
    return words[first + (node >> 6)] >> (node & 63) & 1


@leaf_kernel
def expand(
    shared: Legs, fleet: Fleet, day: Day, pool: Pool, span: tuple[int, int], cutoff: Cutoff
) -> bool:
    """Fly each label of the span one leg further. Returns False when out of room."""
    words, aboard = len(pool.aboard), pool.aboard
    for index in range(span[0], span[1]):
        label, sets = pool.labels[index], pool.sets[index]
        if label.is_dominated or (label.has_landed and index and fleet.one_trip):
            continue
        for word in range(words):
            aboard[word] = sets[words + word]
        if label.has_landed:
            for node in range(1, len(day.nodes)):
                aboard[node >> 6] |= (1 - _has(sets, plain_int(0), node)) << (node & 63)
        left, chooses = aboard[0], label.has_landed and not (day.serves_all and fleet.one_trip)
        while left or not chooses:
            for shift in range(len(day.shifts_s) if label.has_landed else 1):
                if pool.size[0] + len(day.nodes) > len(pool.labels):
                    return False
                _fly(shared, fleet, day, pool, index, shift, cutoff)
            aboard[0] = (aboard[0] - 1) & left
            if not (chooses and aboard[0]):
                break
    return True


@leaf_kernel
def _fly(
    shared: Legs, fleet: Fleet, day: Day, pool: Pool, index: int, shift: int, cutoff: Cutoff
) -> None:
    """Extend a label to each parcel of `pool.aboard`. One at the depot takes off in `shift`."""
    legs, nodes, waiting = drone_legs(shared, fleet, day.drone), day.nodes, pool.waiting
    label, first = pool.labels[index], plain_int(0)
    here, clock_s = 0 if label.has_landed else plain_int(label.parcel), label.time_s
    until_s = day.shifts_s[shift, 1] if label.has_landed else label.until_s
    clock_s = max(clock_s, day.shifts_s[shift, 0])
    count = parcels = place = 0
    cost_so_far, kind = label.cost, legs.objective.kind
    load_kg = others_lateness = others_overrun = others_cost = last_opens_s = 0.0
    work_s, trip_s, work_cost = nodes[0].in_s, nodes[0].in_s, nodes[0].in_cost
    step_s = priority = math.inf
    for node in day.by_closing:
        if _has(pool.sets[index], first, node):
            load_kg += legs.mass_kg[node] if day.is_backward else 0.0
            place = min(place + 1, 63)
            continue
        work_cost += nodes[node].in_cost
        if _has(pool.aboard, first, node):
            load_kg += 0.0 if day.is_backward else legs.mass_kg[node]
            parcels, last_opens_s = parcels + 1, max(last_opens_s, nodes[node].opens_s)
            clock_s, trip_s = max(clock_s, nodes[node].ready_s), trip_s + nodes[node].in_s
            if kind == FITTED_TIME:
                cost_so_far = max(cost_so_far, nodes[node].ready_s)
        elif not day.serves_all:
            others_lateness += nodes[node].lateness
            others_overrun += nodes[node].overrun
            others_cost += nodes[node].in_cost
            continue
        waiting[count], count, work_s = node, count + 1, work_s + nodes[node].in_s
        step_s, priority = min(step_s, nodes[node].in_s), min(priority, nodes[node].priority)
    if load_kg > legs.limits.capacity_kg or parcels > legs.limits.max_parcels:
        return
    load, has_others = laden(legs, load_kg), day.serves_all or kind == DISTANCE
    for stop in waiting[:count]:
        is_barred = (
            nodes[stop].follows & ~pool.sets[index, 0] or nodes[stop].barred_places >> place & 1
        )
        if is_barred or not _has(pool.aboard, first, stop):
            continue
        start, end = (stop, here) if day.is_backward else (here, stop)
        _, charge, leg_s = timed_price(legs, fleet, start, end, load)
        new, own = pool.labels[pool.size[0]], nodes[stop]
        new.time_s = max(clock_s + leg_s, own.opens_s)
        new.lateness = label.lateness + own.priority * seconds_after(new.time_s, own.closes_s)
        free_s = home_s = new.time_s + max(trip_s - own.in_s, day.least_s[stop, 0])
        free_s = free_s + fleet.drones[day.drone].reload_s if count > parcels else new.time_s
        landing_s = new.time_s + max(work_s - own.in_s, day.least_s[stop, 0])
        if not (landing_s <= day.until_s + ON_TIME_S and home_s <= until_s + ON_TIME_S):
            continue
        queue = _Queue(count, stop, new.time_s, free_s, step_s, priority)
        lateness = new.lateness + others_lateness
        lateness += _tardiness_to_come(day, pool, queue, 0.0, cutoff.most_lateness - lateness)
        if not lateness <= cutoff.most_lateness:
            continue
        is_tied, overrun = lateness >= cutoff.tied_lateness, lateness
        due_s = own.closes_s - day.margin_s
        new.overrun = label.overrun + own.priority * seconds_after(new.time_s, due_s)
        if day.margin_s:
            overrun = new.overrun + others_overrun
            enough = cutoff.most_overrun - overrun
            overrun += _tardiness_to_come(day, pool, queue, day.margin_s, enough)
        if is_tied and overrun > cutoff.most_overrun:
            continue
        rest = _least_to_finish(
            day, legs.objective.reload_cost, pool.sets[index, 0], pool.aboard[0], stop, has_others
        )
        cost, new.cost = max(landing_s, new.time_s + rest), 0.0
        if fleet.minimises_waiting:
            new.cost = cost_so_far + own.priority * seconds_after(new.time_s, own.waits_s)
            cost = new.cost + others_cost + _waiting_to_come(day, pool, queue)
        elif kind != TIME:
            new.cost = cost_so_far + objective_step(legs, fleet, start, end, load)
            new.cost = max(new.cost, own.opens_s) if kind == FITTED_TIME else new.cost
            cost = new.cost + (max(work_cost - own.in_cost, rest) if has_others else rest)
        new.charge, new.hover, new.until_s = label.charge + charge, label.hover, until_s
        if (is_tied and overrun >= cutoff.tied_overrun and cost >= cutoff.cost) or cost == math.inf:
            continue
        if day.counts_hover and here:
            new.hover += (new.time_s - clock_s - leg_s) * load.drain
        new.most_charge = new.charge + new.hover
        if day.counts_hover:
            new.most_charge += max(last_opens_s - new.time_s, 0.0) * load.drain
        new.estimate = _LATENESS_WEIGHT * lateness + _OVERRUN_WEIGHT * overrun + cost
        new.parent, new.parcel = index, stop
        new.has_landed, new.is_dominated = parcels == 1, False
        if new.charge > legs.limits.usable_charge:
            continue
        if parcels > 1 or _land(shared, fleet, day, pool, load_kg + legs.mass_kg[stop], cutoff):
            _admit(day, pool)


@inline_kernel
def _tardiness_to_come(
    day: Day, pool: Pool, queue: _Queue, margin_s: float, enough: float
) -> float:
    """A bound on the lateness of the queue's parcels, if each window ended `margin_s` sooner.

    Each is at best flown to at once. They also follow each other `step_s` apart, which for the
    `priority` that they all have costs least in the order of their closing.
    """
    alone = beyond = queued = 0.0
    aboard_s, later_s = queue.leave_s, queue.takeoff_s
    for other in pool.waiting[: queue.size]:
        node = day.nodes[other]
        due_s = node.closes_s - margin_s
        if alone > enough or due_s > queue.takeoff_s + day.longest_s:
            break
        if other == queue.stop:
            continue
        if _has(pool.aboard, plain_int(0), other):
            aboard_s = turn_s = aboard_s + queue.step_s
        else:
            later_s = turn_s = later_s + queue.step_s
        late_s = max(_soonest(day, pool, queue, other) - due_s - ON_TIME_S, 0.0)
        alone += node.priority * late_s
        beyond += (node.priority - queue.priority) * late_s
        queued += queue.priority * max(turn_s - due_s - ON_TIME_S, 0.0)
    return max(alone, beyond + queued)


@inline_kernel
def _waiting_to_come(day: Day, pool: Pool, queue: _Queue) -> float:
    """A bound on the waiting of the queue's parcels: each is at best flown to at once."""
    waiting = 0.0
    for other in pool.waiting[: queue.size]:
        if other != queue.stop:
            waits_s = _soonest(day, pool, queue, other) - day.nodes[other].waits_s
            waiting += day.nodes[other].priority * max(waits_s - ON_TIME_S, 0.0)
    return waiting


@inline_kernel
def _soonest(day: Day, pool: Pool, queue: _Queue, node: int) -> float:
    """The earliest time at which the drone can leave this node of the queue."""
    if _has(pool.aboard, plain_int(0), node):
        reach_s = queue.leave_s + day.least_s[queue.stop, node]
    else:
        reach_s = max(queue.takeoff_s, day.nodes[node].ready_s) + day.least_s[0, node]
    return max(reach_s, day.nodes[node].opens_s)


@leaf_kernel
def _land(shared: Legs, fleet: Fleet, day: Day, pool: Pool, full_kg: float, cutoff: Cutoff) -> bool:
    """Take the new label home. Backwards, that is the first leg, flown with `full_kg`."""
    legs, new = drone_legs(shared, fleet, day.drone), pool.labels[pool.size[0]]
    start, end = plain_int(new.parcel), plain_int(0)
    if day.is_backward:
        start, end = end, start
    load = laden(legs, full_kg * day.is_backward)
    _, charge, leg_s = timed_price(legs, fleet, start, end, load)
    new.time_s += leg_s
    if legs.objective.kind != TIME:
        new.cost += objective_step(legs, fleet, start, end, load) + legs.objective.reload_cost
    if leg_s == math.inf or new.charge + charge > legs.limits.usable_charge:
        return False
    if new.charge + charge + new.hover > legs.limits.usable_charge:  # The take-off must wait.
        first, step = len(pool.trip) - 1, pool.labels[new.parent]
        pool.trip[first] = new.parcel
        while not step.has_landed:
            first -= 1
            pool.trip[first], step = step.parcel, pool.labels[step.parent]
        timing = time_trip(shared, fleet, day.drone, pool.trip[first:], step.time_s, pool.timed)
        new.lateness, new.overrun = step.lateness + timing.lateness, step.overrun + timing.overrun
        new.cost = step.cost + timing.waiting if fleet.minimises_waiting else new.cost
    is_in_time, new.until_s = new.time_s <= new.until_s + ON_TIME_S, math.inf
    new.time_s += fleet.drones[day.drone].reload_s
    new.charge = new.most_charge = new.hover = 0.0
    return is_in_time and new.lateness <= cutoff.most_lateness


@leaf_kernel
def _admit(day: Day, pool: Pool) -> None:
    """Store the newest label, unless one of its layer dominates it."""
    index, words, labels = pool.size[0], len(pool.aboard), pool.labels
    new, sets = labels[index], pool.sets[index]
    mixed = np.uint64(0 if new.has_landed else new.parcel)
    for word in range(words):
        delivered = plain_int(word == new.parcel >> 6) << (new.parcel & 63)
        sets[word] = pool.sets[new.parent, word] | delivered
        sets[words + word] = pool.aboard[word] & ~delivered
    for word in range(2 * words):
        mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(31) + np.uint64(sets[word])
        mixed *= np.uint64(0x9E3779B97F4A7C15)
    bucket = plain_int(mixed >> np.uint64(33)) & (len(pool.buckets) - 1)
    rival, freed = plain_int(pool.buckets[bucket]), 0
    while rival:
        old = labels[rival]
        same = not old.is_dominated and (new.has_landed or old.parcel == new.parcel)
        for word in range(2 * words):
            same = same and pool.sets[rival, word] == sets[word]
        if same and _dominates(day, old, new):
            return
        if same and _dominates(day, new, old):
            old.is_dominated, freed = True, rival
        rival = plain_int(old.sibling)
    if freed:
        new.sibling = labels[freed].sibling
        labels[freed] = new
    else:
        new.sibling, pool.buckets[bucket] = pool.buckets[bucket], index
        pool.size[0] += 1


@inline_kernel
def _dominates(day: Day, one: Any, other: Any) -> bool:
    return (
        (one.time_s <= other.time_s or not day.counts_time)
        and one.lateness <= other.lateness
        and one.overrun <= other.overrun
        and one.until_s >= other.until_s
        and one.cost <= other.cost
        and one.most_charge <= other.charge
    )
