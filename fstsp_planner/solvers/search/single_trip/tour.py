"""A trip under local search, with running sums that estimate any rearrangement in O(1).

Leg k flies from `route[k]` to `route[k + 1]`. Moving or reversing a chain of stops turns each of
its loads x into shift + x or shift - x. With pace as a polynomial in x, the chain's new cost
follows from the sums of length * x^power over it. An estimate only picks the moves to price.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.leg_time import distance
from fstsp_planner.cost.legs import laden, leg_price
from fstsp_planner.jit import inline_kernel, leaf_kernel
from fstsp_planner.world.geometry import Floats, Ints

TERMS = 8  # Of the polynomial for the pace. `chain_estimate` is written for exactly 8.
# Columns of `sums`, after the moments.
COST, CHARGE_USED, FITTED, REVERSAL = range(TERMS, TERMS + 4)
_COLUMNS = TERMS + 4
_SHARES = (1 - np.cos(np.pi * (np.arange(2 * TERMS) + 0.5) / (2 * TERMS))) / 2  # Chebyshev's.
_LEAST_SQUARES = np.linalg.pinv(np.vander(_SHARES, TERMS, increasing=True))


class Tour(NamedTuple):
    route: Ints  # The depot, every stop, the depot.
    place: Ints  # By node, its index in `route`.
    load_kg: Floats  # By leg.
    sums: Floats  # Row k sums the legs before leg k.
    candidate: Ints  # A rearrangement of part of `route`, at the same indices.
    pace_terms: Floats  # In the share of the total load, the constant first.
    share_per_kg: float
    symmetric: bool
    blocked_cost: float  # Stands for infinity, so that sums stay usable.


def new_tour(legs: Legs, symmetric: bool, typical_leg_m: float) -> Tour:
    nodes = len(legs.mass_kg)
    total_kg = float(legs.mass_kg.sum())
    paces = np.empty_like(_SHARES)
    _sample_paces(legs, _SHARES * total_kg, paces)
    longest_m = max(float(np.ptp(legs.geometry.xy_m)), typical_leg_m, 1.0)
    return Tour(
        route=np.zeros(nodes + 1, np.int64),
        place=np.zeros(nodes, np.int64),
        load_kg=np.zeros(nodes),
        sums=np.zeros((nodes + 1, _COLUMNS)),
        candidate=np.zeros(nodes + 1, np.int64),
        pace_terms=_LEAST_SQUARES @ paces,
        share_per_kg=1 / total_kg if total_kg > 1e-300 else 0.0,
        symmetric=symmetric,
        blocked_cost=1e4 * longest_m * float(paces.max()),
    )


@leaf_kernel
def _sample_paces(legs: Legs, loads_kg: Floats, paces: Floats) -> None:
    for index in range(len(loads_kg)):
        paces[index] = laden(legs, loads_kg[index]).pace


@inline_kernel
def priced_leg(legs: Legs, tour: Tour, start: int, end: int, load_kg: float) -> tuple[float, float]:
    """Cost and charge; a leg that cannot be flown gets a huge cost and charge."""
    cost, charge = leg_price(legs, start, end, laden(legs, load_kg))
    return (cost, charge) if cost < np.inf else (tour.blocked_cost, 2.0)


@leaf_kernel
def adopt_candidate(legs: Legs, tour: Tour, first: int, last: int) -> None:
    """Take the stops between legs `first` and `last` from the candidate, and renew the sums."""
    route, sums = tour.route, tour.sums
    for index in range(last, first, -1):
        stop = tour.candidate[index]
        route[index] = stop
        tour.place[stop] = index
        tour.load_kg[index - 1] = tour.load_kg[index] + legs.mass_kg[stop]
    spare = len(sums) - 1 > last + 1
    if spare:  # The rows after the change move by a constant: keep them relative meanwhile.
        _shift_rows(sums, last + 1, -1.0)
    for leg in range(first, last + 1):
        start, end, load_kg = route[leg], route[leg + 1], tour.load_kg[leg]
        cost, charge = priced_leg(legs, tour, start, end, load_kg)
        moment = distance(legs, start, end) if cost < tour.blocked_cost else 0.0
        share = load_kg * tour.share_per_kg
        fitted = 0.0
        for power in range(TERMS):
            sums[leg + 1, power] = sums[leg, power] + moment
            fitted += tour.pace_terms[power] * moment
            moment *= share
        reversal = 0.0 if tour.symmetric else priced_leg(legs, tour, end, start, load_kg)[0] - cost
        sums[leg + 1, COST] = sums[leg, COST] + cost
        sums[leg + 1, CHARGE_USED] = sums[leg, CHARGE_USED] + charge
        sums[leg + 1, FITTED] = sums[leg, FITTED] + fitted
        sums[leg + 1, REVERSAL] = sums[leg, REVERSAL] + reversal
    if spare:
        _shift_rows(sums, last + 1, 1.0)


@leaf_kernel
def _shift_rows(sums: Floats, base: int, sign: float) -> None:
    """Add `sign` times row `base` to every later row."""
    for row in range(base + 1, len(sums)):
        for column in range(_COLUMNS):
            sums[row, column] += sign * sums[base, column]


@leaf_kernel
def candidate_change(legs: Legs, tour: Tour, first: int, last: int) -> tuple[float, float]:
    """The exact change in cost and charge that adopting the candidate would make."""
    cost = tour.sums[first, COST] - tour.sums[last + 1, COST]
    charge = tour.sums[first, CHARGE_USED] - tour.sums[last + 1, CHARGE_USED]
    load_kg, end = tour.load_kg[last], tour.route[last + 1]
    for index in range(last, first - 1, -1):
        start = tour.candidate[index] if index > first else tour.route[first]
        more_cost, more_charge = priced_leg(legs, tour, start, end, load_kg)
        cost += more_cost
        charge += more_charge
        load_kg += legs.mass_kg[start]
        end = start
    return cost, charge


@inline_kernel
def copy_chain(tour: Tour, at: int, before: int, after: int, backwards: bool) -> int:
    """Copy the stops between legs `before` and `after` to the candidate; returns the next index."""
    for offset in range(after - before):
        tour.candidate[at + offset] = tour.route[
            after - offset if backwards else before + 1 + offset
        ]
    return at + after - before


@inline_kernel
def _moment(sums: Floats, before: int, after: int, power: int, sign: float) -> float:
    return sign * (sums[after, power] - sums[before + 1, power])


@inline_kernel
def chain_estimate(tour: Tour, before: int, after: int, backwards: bool, onward_kg: float) -> float:
    """Estimates the cost of the chain between two legs, if `onward_kg` is left after it."""
    if after - before < 2:
        return 0.0
    sums = tour.sums
    estimate = _moment(sums, before, after, COST, 1.0) - _moment(sums, before, after, FITTED, 1.0)
    if backwards:
        estimate += _moment(sums, before, after, REVERSAL, 1.0)
        shift, odd = (onward_kg + tour.load_kg[before]) * tour.share_per_kg, -1.0
    else:
        shift, odd = (onward_kg - tour.load_kg[after]) * tour.share_per_kg, 1.0
    m0, m1 = _moment(sums, before, after, 0, 1.0), _moment(sums, before, after, 1, odd)
    m2, m3 = _moment(sums, before, after, 2, 1.0), _moment(sums, before, after, 3, odd)
    m4, m5 = _moment(sums, before, after, 4, 1.0), _moment(sums, before, after, 5, odd)
    m6, m7 = _moment(sums, before, after, 6, 1.0), _moment(sums, before, after, 7, odd)
    # Each round multiplies the summands by (shift + x); m0 is then the shifted moment.
    for power in range(TERMS):
        estimate += tour.pace_terms[power] * m0
        m0, m1, m2, m3 = shift * m0 + m1, shift * m1 + m2, shift * m2 + m3, shift * m3 + m4
        m4, m5, m6 = shift * m4 + m5, shift * m5 + m6, shift * m6 + m7
    return estimate
