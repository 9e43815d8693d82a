"""The best day of one drone for each set of parcels, by labelling, a layer a parcel."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fstsp_planner.cost.leg_data import DISTANCE, FITTED_TIME, TIME, Legs
from fstsp_planner.cost.legs import parcel_count
from fstsp_planner.cost.price import ON_TIME_S, Price
from fstsp_planner.cost.schedule.fleet import Fleet
from fstsp_planner.cost.schedule.timing import new_timed_legs
from fstsp_planner.solvers.budget import Budget, OutOfBudgetError
from fstsp_planner.solvers.dp.fleet.labelling import (
    LABEL,
    NODE,
    Cutoff,
    Day,
    Pool,
    expand,
    fill_completion,
    measure_day,
)
from fstsp_planner.solvers.slices import slices
from fstsp_planner.world.geometry import Floats, Ints

_MAX_BUCKETS = 2**21  # Of the hash table for one layer; a power of two.
_MAX_COMPLETED_PARCELS = 16  # The completion table doubles with each parcel.


@dataclass(frozen=True)
class DayTable:
    """A row for each set of parcels. Bit k - 1 of a mask stands for node k, up to 63 parcels."""

    masks: Ints
    prices: Floats  # Rows of the lateness, the overrun and the objective.
    is_complete: bool  # No label was cut from the beam.
    _steps: Ints  # By row: its parcels in order, each negated if the drone lands after it.

    def price(self, row: int) -> Price:
        return Price(*self.prices[row].tolist())

    def trips(self, row: int) -> list[Ints]:
        steps = self._steps[row][self._steps[row] != 0]
        return np.split(np.abs(steps), np.flatnonzero(steps < 0) + 1)[:-1]


def new_days(legs: Legs, fleet: Fleet, budget: Budget) -> list[Day]:
    """By drone, with hovering free."""
    days, count = [], len(legs.mass_kg)
    costs = np.empty((fleet.size, count, count))
    least = np.full((3, count), math.inf)  # By node: lateness, overrun and waiting, with any drone.
    for drone in range(fleet.size):
        budget.check()
        nodes, least_s = np.zeros(count, NODE), np.empty((count, count))
        measure_day(legs, fleet, drone, nodes, least_s, costs[drone])
        hours = fleet.drones[drone]
        has_deadlines = fleet.has_windows or hours["until_s"] < math.inf
        day = _day(drone, nodes, least_s, float(hours["until_s"]))
        breaks_s = fleet.breaks_s[drone][np.isfinite(fleet.breaks_s[drone])]
        days.append(
            day._replace(
                shifts_s=np.concatenate(([0.0], breaks_s, [day.until_s])).reshape(-1, 2),
                margin_s=fleet.margin_s,
                serves_all=fleet.size == 1,
                counts_time=bool(has_deadlines or legs.objective.kind == TIME),
            )
        )
        leave_s = np.maximum(hours["from_s"], nodes["ready_s"]) + day.least_s[0]
        leave_s = np.maximum(leave_s, nodes["opens_s"])
        leave_s[legs.mass_kg > hours["capacity_kg"]] = math.inf
        dues_s = nodes["closes_s"], nodes["closes_s"] - fleet.margin_s, nodes["waits_s"]
        for own, due_s in zip(least, dues_s, strict=True):
            after_s = np.subtract(leave_s, due_s, where=leave_s > due_s, out=np.zeros(count))
            after_s[leave_s == math.inf] = math.inf
            own[1:] = np.minimum(
                own[1:], (nodes["priority"][1:] * (after_s[1:] - ON_TIME_S)).clip(0)
            )
    least_cost = costs.min(axis=0)
    for day in days:
        day.nodes["lateness"], day.nodes["overrun"], waiting = least
        day.nodes["in_cost"] = waiting if fleet.minimises_waiting else least_cost.min(axis=0)
    if count - 1 > _MAX_COMPLETED_PARCELS or fleet.minimises_waiting:
        return days
    if legs.objective.kind == DISTANCE:
        shared = _completion(_by_any_way(least_cost), budget)
        return [day._replace(completion=shared) for day in days]
    is_fitted = legs.objective.kind == FITTED_TIME
    steps = [_by_any_way(costs[day.drone]) if is_fitted else day.least_s for day in days]
    return [day._replace(completion=_completion(steps[day.drone], budget)) for day in days]


def _completion(least: Floats, budget: Budget) -> Floats:
    budget.check()
    completion = np.empty((2 ** (len(least) - 1), len(least)))
    fill_completion(least, completion)
    return completion


def _by_any_way(direct: Floats) -> Floats:
    """Floyd and Warshall: a way through other stops may be quicker or shorter."""
    least = direct.copy()
    for via in range(len(least)):
        np.minimum(least, least[:, via, None] + least[via], out=least)
    return least


def _day(drone: int, nodes: Any, leg_s: Floats, until_s: float) -> Day:
    nodes["in_s"], least_s = leg_s.min(axis=0), _by_any_way(leg_s)
    by_closing = np.argsort(nodes["closes_s"][1:], kind="stable").astype(np.int64) + 1
    longest_s = float(least_s[np.isfinite(least_s)].max(initial=0.0))
    return Day(
        drone,
        nodes,
        by_closing,
        least_s,
        longest_s,
        until_s,
        shifts_s=np.array([[0.0, until_s]]),
        margin_s=0.0,
        serves_all=True,
        is_backward=False,
        counts_time=True,
        counts_hover=False,
        completion=np.zeros((0, 0)),
    )


def backward(day: Day, fleet: Fleet, landing_s: float) -> Day:
    """The only drone's one trip, to land by `landing_s`, with the clock run back from then.

    Every parcel must keep out of the margin. Breaks are ignored.
    """
    nodes, landing_s = day.nodes.copy(), min(landing_s, day.until_s)
    takeoff_s = max(fleet.drones[0]["from_s"], nodes["ready_s"].max())
    nodes["opens_s"] = landing_s - (day.nodes["closes_s"] - day.margin_s) - ON_TIME_S
    nodes["closes_s"] = landing_s - np.maximum(day.nodes["opens_s"], takeoff_s + day.least_s[0])
    nodes["priority"], nodes["ready_s"] = 1.0, 0.0
    leg_s = day.least_s.T.copy()
    np.fill_diagonal(leg_s, math.inf)
    return _day(0, nodes, leg_s, float(landing_s - takeoff_s))._replace(is_backward=True)


def best_days(
    legs: Legs, fleet: Fleet, day: Day, cutoff: Cutoff, budget: Budget, width: float = math.inf
) -> DayTable:
    """Keeps at most `width` labels a layer. Raises OutOfBudgetError when time or memory ends."""
    parcels = parcel_count(legs)
    pool = _new_pool(legs, min(16 * width, 3.0 ** min(parcels, 20)), budget.memory_bytes // 2)
    from_s = 0.0 if day.is_backward else fleet.drones[day.drone]["from_s"]
    cost = from_s if legs.objective.kind == FITTED_TIME else 0.0
    pool.labels[0], pool.sets[0], root = np.zeros((), LABEL), 0, pool.labels[:1]
    root["time_s"], root["cost"], root["has_landed"] = from_s, cost, True
    first, is_complete = 0, True
    for _ in range(parcels):
        end, done = int(pool.size[0]), 0
        pool.buckets[:] = 0
        for start, done in slices(budget, end - first, first=16):
            if not expand(legs, fleet, day, pool, (first + start, first + done), cutoff):
                raise OutOfBudgetError
        if done < end - first:
            raise OutOfBudgetError
        first = end
        if pool.size[0] - first > width:
            is_complete &= _narrow(pool, first, int(width))
        if pool.size[0] == first:
            break
    return _table(legs, fleet, day, pool, first if day.serves_all else 0, is_complete)


def _new_pool(legs: Legs, buckets: float, memory_bytes: int) -> Pool:
    """Memory is only taken as it is written to."""
    nodes = len(legs.mass_kg)
    words = (nodes + 63) // 64
    room = min(memory_bytes // (LABEL.itemsize + 16 * words), 2**31 - 1) + 1
    return Pool(
        labels=np.empty(room, LABEL),
        sets=np.empty((room, 2 * words), np.int64),
        buckets=np.zeros(min(1 << int(buckets).bit_length(), _MAX_BUCKETS), np.int32),
        size=np.ones(1, np.int64),
        aboard=np.zeros(words, np.int64),
        waiting=np.zeros(nodes, np.int64),
        trip=np.zeros(nodes, np.int64),
        timed=new_timed_legs(legs),
    )


def _narrow(pool: Pool, first: int, width: int) -> bool:
    """Cut the newest layer to its most promising labels. True if only dominated ones went."""
    layer = pool.labels[first : pool.size[0]]
    kept = np.flatnonzero(~layer["is_dominated"])
    is_whole = len(kept) <= width
    if not is_whole:
        kept = kept[np.argpartition(layer["estimate"][kept], width)[:width]]
    pool.size[0] = end = first + len(kept)
    pool.labels[first:end], pool.sets[first:end] = layer[kept], pool.sets[first + kept]
    return is_whole


def _table(
    legs: Legs, fleet: Fleet, day: Day, pool: Pool, first: int, is_complete: bool
) -> DayTable:
    labels = pool.labels[: pool.size[0]]
    ends = first + np.flatnonzero(labels["has_landed"][first:] & ~labels["is_dominated"][first:])
    masks = pool.sets[ends, 0] >> 1
    costs = labels["cost"][ends]
    if not fleet.minimises_waiting:
        costs = labels["time_s"][ends] if legs.objective.kind == TIME else costs
        costs = np.where(ends, costs - fleet.drones[day.drone]["reload_cost"], 0)
    prices = np.column_stack((labels["lateness"][ends], labels["overrun"][ends], costs))
    # Tardiness adds up over the drones, so of a set only the most punctual days matter.
    different, group = np.unique(masks, return_inverse=True)
    is_beaten = np.zeros(len(ends), np.bool_)
    for sums in prices.T[:2]:
        least = np.full(len(different), math.inf)
        np.minimum.at(least, group, np.where(is_beaten, math.inf, sums))
        is_beaten |= sums > least[group] * (1 + 1e-10) + ON_TIME_S
    order = np.lexsort((costs, is_beaten, group))
    rows = order[np.unique(group[order], return_index=True)[1]]
    steps, at = np.zeros((len(rows), parcel_count(legs)), np.int64), ends[rows]
    for column in range(steps.shape[1] - 1, -1, -1):
        steps[:, column] = labels["parcel"][at] * np.where(labels["has_landed"][at], -1, 1)
        at = labels["parent"][at]
    return DayTable(masks[rows], prices[rows], is_complete, steps)
