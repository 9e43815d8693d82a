"""Descent by 2-opt and 3-opt moves between near stops, which include every or-opt move.

A move cuts up to three legs and rejoins the two chains between them in any order and direction.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.solvers.search.annealing import Random
from fstsp_planner.solvers.search.single_trip.tour import (
    CHARGE_USED,
    COST,
    Tour,
    adopt_candidate,
    candidate_change,
    chain_estimate,
    copy_chain,
    priced_leg,
)
from fstsp_planner.world.geometry import Ints

NEIGHBOURS = 8  # The nearest stops that a move may join a stop to.
_DEEP_NEIGHBOURS = 5  # The same for the third cut of a 3-opt move; at most NEIGHBOURS.
_REVERSAL = (False, True, False)  # The `form` of a 2-opt move.

# `waiting` counts the stack. The changed legs are those since the last route that was kept.
TALLY = np.dtype(
    [(name, np.int64) for name in ("waiting", "first_changed", "last_changed", "work")]
    + [(name, np.float64) for name in ("kept_cost", "kept_charge", "best_cost")]
)
Three = tuple[int, int, int]


class Search(NamedTuple):
    near: Ints  # By node, its nearest others.
    waiting: Ints  # A stack of the nodes whose legs have changed.
    is_waiting: Ints
    tally: Any  # One record.
    kept: Ints  # The route to return to after a kick that fails.
    best: Ints
    cuts: Ints  # Scratch: the four legs of a kick.
    random: Random
    # A move is priced only if its new legs, times this, are shorter than the old ones. A value
    # below 1 allows longer routes, which may be quicker because they drop load early.
    leniency: float


@leaf_kernel
def commit(legs: Legs, tour: Tour, search: Search, first: int, last: int) -> None:
    """Adopt the candidate between two legs, and remember the range for an undo."""
    adopt_candidate(legs, tour, first, last)
    tally = search.tally[0]
    tally.first_changed = min(tally.first_changed, first)
    tally.last_changed = max(tally.last_changed, last)
    tally.work += (last - first) + len(tour.route) // 8


@inline_kernel
def wake_leg(tour: Tour, search: Search, leg: int) -> None:
    for index in range(leg, leg + 2):
        node = tour.route[index]
        if not search.is_waiting[node]:
            search.is_waiting[node] = 1
            search.waiting[search.tally[0].waiting] = node
            search.tally[0].waiting += 1


@leaf_kernel
def _try_move(
    legs: Legs, tour: Tour, search: Search, cuts: Three, form: tuple[bool, bool, bool]
) -> bool:
    """Make the move if it lowers the cost. The three cuts enclose an early and a late chain."""
    first, middle, last = cuts
    swap, flip_early, flip_late = form
    search.tally[0].work += 8
    leading = (middle, last, flip_late) if swap else (first, middle, flip_early)
    trailing = (first, middle, flip_early) if swap else (middle, last, flip_late)
    change = tour.sums[first, COST] - tour.sums[last + 1, COST]
    load_kg, end = tour.load_kg[last], tour.route[last + 1]
    for before, after, backwards in (trailing, leading):
        if after > before:
            head, tail = tour.route[before + 1], tour.route[after]
            change += priced_leg(legs, tour, head if backwards else tail, end, load_kg)[0]
            change += chain_estimate(tour, before, after, backwards, load_kg)
            load_kg += tour.load_kg[before] - tour.load_kg[after]
            end = tail if backwards else head
    change += priced_leg(legs, tour, tour.route[first], end, load_kg)[0]
    noise = 1e-10 * tour.sums[-1, COST]
    if change >= -noise:
        return False
    at = copy_chain(tour, first + 1, leading[0], leading[1], leading[2])
    copy_chain(tour, at, trailing[0], trailing[1], trailing[2])
    change, more_charge = candidate_change(legs, tour, first, last)
    search.tally[0].work += last - first
    charge = tour.sums[-1, CHARGE_USED]
    if change >= -noise or charge <= legs.limits.usable_charge < charge + more_charge:
        return False
    for leg in cuts:
        wake_leg(tour, search, leg)
    commit(legs, tour, search, first, last)
    return True


@inline_kernel
def _leg_at(tour: Tour, node: int, side: int) -> int:
    """The leg that starts (side 0) or ends (side 1) at a node."""
    if node == 0:
        return side * (len(tour.route) - 2)
    return tour.place[node] - side


@inline_kernel
def _try_three(legs: Legs, tour: Tour, search: Search, cuts: Three, sides: Three) -> bool:
    """Try the move that joins each cut's end `sides[k]` to the other end of the cut before it."""
    one, two, three = cuts
    if (one - two) * (two - three) * (three - one) == 0:
        return False
    # Number the six loose ends along the route, and pack each one's mate into three bits.
    end_one = 2 * (int(one > two) + int(one > three)) + sides[0]
    end_two = 2 * (int(two > one) + int(two > three)) + sides[1]
    end_three = 2 * (int(three > one) + int(three > two)) + sides[2]
    mates = 0
    for end, mate in ((end_one ^ 1, end_two), (end_two ^ 1, end_three), (end_three ^ 1, end_one)):
        mates |= (mate << (3 * end)) | (end << (3 * mate))
    entered = mates & 7
    if entered == 5:
        return False
    left_by = entered + 1 if entered & 1 else entered - 1
    entered_next = (mates >> (3 * left_by)) & 7
    if entered_next == 5:
        return False
    swap = entered > 2
    flip_early = (entered_next if swap else entered) == 2
    flip_late = (entered if swap else entered_next) == 4
    first, last = min(one, two, three), max(one, two, three)
    ordered = (first, one + two + three - first - last, last)
    return _try_move(legs, tour, search, ordered, (swap, flip_early, flip_late))


@leaf_kernel
def _improve_leg(legs: Legs, tour: Tour, search: Search, anchor: int, side: int) -> bool:
    """Try the moves that cut one leg at `anchor` and join near stops. True if one is made."""
    route, near, leniency = tour.route, search.near, search.leniency
    cut = _leg_at(tour, anchor, side)
    loose = route[cut + 1 - side]
    gain = distance(legs, route[cut], route[cut + 1])
    if tour.sums[cut + 1, COST] - tour.sums[cut, COST] > tour.blocked_cost / 2:
        gain = np.inf
    for rank in range(near.shape[1]):
        joined = near[loose, rank]
        gain_joined = gain - leniency * distance(legs, loose, joined)
        if gain_joined <= 0.0:
            break
        for second_side in range(2):
            second = _leg_at(tour, joined, second_side)
            freed = route[second + 1 - second_side]
            if second == cut or freed == loose:
                continue
            gain_freed = gain_joined + distance(legs, route[second], route[second + 1])
            if second_side != side:  # A 2-opt move.
                low, high = min(cut, second), max(cut, second)
                if _try_move(legs, tour, search, (low, high, high), _REVERSAL):
                    return True
            search.tally[0].work += _DEEP_NEIGHBOURS
            for deep_rank in range(min(near.shape[1], _DEEP_NEIGHBOURS)):
                rejoined = near[freed, deep_rank]
                gain_rejoined = gain_freed - leniency * distance(legs, freed, rejoined)
                if gain_rejoined <= 0.0:
                    break
                for third_side in range(2):
                    third = _leg_at(tour, rejoined, third_side)
                    closing_m = distance(legs, route[third + 1 - third_side], anchor)
                    cut_m = distance(legs, route[third], route[third + 1])
                    if gain_rejoined + cut_m > leniency * closing_m and _try_three(
                        legs, tour, search, (cut, second, third), (side, second_side, third_side)
                    ):
                        return True
    return False


@leaf_kernel
def descend(legs: Legs, tour: Tour, search: Search, work_limit: int) -> bool:
    """Try moves at the waiting nodes. True at a local optimum, False at the work limit."""
    tally = search.tally[0]
    while tally.waiting:
        if tally.work > work_limit:
            return False
        tally.waiting -= 1
        node = search.waiting[tally.waiting]
        search.is_waiting[node] = 0
        for side in range(2):
            if _improve_leg(legs, tour, search, node, side):
                break
    return True
