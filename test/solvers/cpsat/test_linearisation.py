import math

import numpy as np
import pytest
from problems import OBJECTIVES, bumpy_profile, legs_of, random_deliveries, real_day

from fstsp_planner import Wind
from fstsp_planner.cost.legs import laden, leg_price, parcel_count, trip_cost
from fstsp_planner.cost.problem import build_problem
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.linearisation import Linearisation, highest
from fstsp_planner.solvers.cpsat.refinement import all_arcs


def problem(kind, objective):
    parcels = random_deliveries(3, 6, 27)
    if kind == "real day":
        site, parcels = real_day(6, 6)
        return build_problem(site, parcels, objective=objective).legs
    if kind == "table in wind":
        return legs_of(bumpy_profile(), parcels, objective, wind=Wind(6.5, 40))
    return legs_of(bumpy_profile() if kind == "table" else "skylift", parcels, objective)


def relaxed(legs):
    relaxation = Linearisation(legs, math.inf, 2000.0, battery=legs.limits.usable_charge < math.inf)
    arcs = all_arcs(legs, single=True)
    assert relaxation.add_arcs(arcs.low_kg, arcs.high_kg, Budget(60))
    return relaxation


def random_trips(legs, count):
    random = np.random.default_rng(0)
    return [random.permutation(parcel_count(legs)) + 1 for _ in range(count)]


def model_cost(relaxation, trip):
    pieces = [(relaxation.piece_of(leg), leg.load) for leg in relaxation.flown([trip])]
    return (
        sum(highest(piece.cost, load - piece.low) for piece, load in pieces) * relaxation.cost_unit
    )


KINDS = ("thrust", "table", "table in wind", "real day")


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", KINDS)
def test_no_leg_that_can_be_flown_is_missing_or_overpriced(kind, objective):
    legs = problem(kind, objective)
    relaxation = relaxed(legs)
    trips = random_trips(legs, 60)
    relaxation.refine(trips[:1], Budget(60))
    checked = 0
    for leg in relaxation.flown(trips):
        cost, charge = leg_price(legs, leg.start, leg.end, laden(legs, leg.load_kg))
        if cost < math.inf and charge <= legs.limits.usable_charge:
            piece = relaxation.piece_of(leg)
            extra = leg.load - piece.low
            assert highest(piece.cost, extra) * relaxation.cost_unit <= cost * (1 + 1e-12)
            if piece.charge:
                share = highest(piece.charge, extra) / relaxation.value_units
                assert share * legs.limits.usable_charge <= charge * (1 + 1e-12)
            checked += 1
    assert checked > 100


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", ["thrust", "table"])
def test_sharpening_makes_the_model_exact_at_a_trip(kind, objective):
    legs = problem(kind, objective)
    relaxation = relaxed(legs)
    for trip in random_trips(legs, 3):
        relaxation.refine([trip], Budget(60))
        assert model_cost(relaxation, trip) == pytest.approx(trip_cost(legs, trip), abs=0.06)
