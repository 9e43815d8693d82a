"""Other ways to plan a single trip."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.problems import Case
from fstsp_planner.cost.evaluate import evaluate
from fstsp_planner.cost.solution import Departure


def plain_python_dp(case: Case) -> float:
    """The paper's baseline: the least time home from each stop with each set of parcels aboard."""
    points = [(point.x_m, point.y_m) for point in case.points()]
    stops = len(case.deliveries)
    lengths = [[math.dist(start, end) for end in points[1:]] for start in points]
    masses = [parcel.mass_kg for parcel in case.deliveries]
    empty_mps = case.profile.airspeed_mps(0)
    home = [[math.dist(point, points[0]) / empty_mps for point in points[1:]]]
    for aboard in range(1, 1 << stops):
        carried = [stop for stop in range(stops) if aboard >> stop & 1]
        pace = 1 / case.profile.airspeed_mps(sum(masses[stop] for stop in carried))
        onward = [(stop, home[aboard ^ 1 << stop][stop]) for stop in carried]
        row = [math.inf] * stops
        for here in range(stops):
            if not aboard >> here & 1:
                length = lengths[here + 1]
                row[here] = min([length[stop] * pace + rest for stop, rest in onward])
        home.append(row)
    return min(lengths[0][stop] * pace + rest for stop, rest in onward)


def lkh_tour(case: Case) -> float:
    """Seconds to fly LKH's shortest tour in its better direction."""
    import elkai

    in_centimetres = {
        node: (100 * point.x_m, 100 * point.y_m) for node, point in enumerate(case.points())
    }
    runs = 10 if len(in_centimetres) <= 200 else 1
    cycle = elkai.Coordinates2D(in_centimetres).solve_tsp(runs=runs)[:-1]
    at_depot = cycle.index(0)
    order = cycle[at_depot + 1 :] + cycle[:at_depot]
    problem = case.problem()
    return min(
        evaluate(problem, [Departure(np.array(way), 0, 0.0)])[0].time_s
        for way in (order, order[::-1])
    )
