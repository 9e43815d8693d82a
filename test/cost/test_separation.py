import numpy as np
import pytest

from fstsp_planner import Delivery, Drone, LocalPoint, load_profile
from fstsp_planner.cost.evaluate import InvalidPlanError, evaluate
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.cost.separation import PIECE, _forbidden_delays
from fstsp_planner.cost.solution import Departure
from fstsp_planner.world.site import Site


@pytest.mark.parametrize("seed", range(60))
def test_the_forbidden_delays_of_two_level_pieces_are_those_found_by_sampling(seed):
    rng, shares = np.random.default_rng(seed), np.linspace(0, 1, 600)
    pieces = np.zeros(2, PIECE)
    for name in ("x", "y", "east", "north"):
        pieces[name] = rng.uniform(-25, 25, 2) * (2 if len(name) > 1 else 1)
    if seed % 3 == 0:  # Parallel, either way, or at rest.
        factor = (1, -2, 0)[seed // 3 % 3]
        pieces["east"][1], pieces["north"][1] = (
            factor * pieces["east"][0],
            factor * pieces["north"][0],
        )
    pieces["moving_s"] = rng.uniform(3, 9, 2)
    one, other = pieces
    east, north = (
        (one[at] + shares * one[step])[:, None] - other[at] - shares * other[step]
        for at, step in (("x", "east"), ("y", "north"))
    )
    delays_s = (shares * other["moving_s"] - (shares * one["moving_s"])[:, None])[
        np.hypot(east, north) < 10
    ]
    least_s, most_s = _forbidden_delays(one, other, 0.0)
    if len(delays_s):
        assert least_s <= delays_s.min() < least_s + 0.15
        assert most_s >= delays_s.max() > most_s - 0.15
    else:
        assert least_s > most_s


@pytest.mark.parametrize(
    ("rows", "takeoffs_s", "fault"),
    [
        ((0, 1), (0, 400), None),
        ((0, 1), (0, 0), "too near"),
        ((0, 0), (0, 100), "takes off when it may not"),
        ((0, 1), (400, 0), "ready time"),
        ((0, 1), (0, 900), "hours"),
    ],
)
def test_the_evaluator_refuses_a_broken_schedule(rows, takeoffs_s, fault):
    drones = [
        Drone(name=name, profile=load_profile("x500"), available_until_s=1000) for name in "ab"
    ]
    ready_s = 50 if fault == "ready time" else 0
    parcels = [Delivery(name, LocalPoint(500, 0), 1, ready_s=ready_s) for name in "pq"]
    problem = build_problem(Site(drones[0].profile, drones=drones), parcels)
    departures = [Departure(np.array([k + 1]), rows[k], float(takeoffs_s[k])) for k in range(2)]
    if fault is None:
        assert [trip.drone for trip in evaluate(problem, departures)] == ["a", "b"]
    else:
        with pytest.raises(InvalidPlanError, match=fault):
            evaluate(problem, departures)
