"""A peer: the circuit and load flow in CP-SAT with default settings, no pruning and no hint."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.cost.leg_data import Legs
from fstsp_planner.cost.legs import parcel_count, trip_price
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.circuit import Circuit
from fstsp_planner.solvers.cpsat.linearisation import Linearisation
from fstsp_planner.solvers.cpsat.refinement import all_arcs
from fstsp_planner.solvers.cpsat.run import run
from fstsp_planner.solvers.incumbent import CPSAT_TOLERANCE, Incumbent
from fstsp_planner.solvers.routing import Solution


def solve_plain_cpsat(legs: Legs, time_limit_s: float, threads: int = 0) -> Solution:
    """The best single trip found in the time, at its true cost, with CP-SAT's bound.

    Needs legs that can all be flown. Tangents are added where an optimum shows them missing.
    """
    budget = Budget(time_limit_s, threads=threads)
    best = Incumbent(legs, budget, CPSAT_TOLERANCE)
    scale = trip_price(legs, np.arange(1, parcel_count(legs) + 1))[0]
    relaxation = Linearisation(legs, math.inf, scale, battery=legs.limits.usable_charge < math.inf)
    arcs = all_arcs(legs, single=True)
    relaxation.add_arcs(arcs.low_kg, arcs.high_kg, budget)
    while not best.proven:
        circuit = Circuit(relaxation, None, single=True)
        if not circuit.build(None, (), budget):
            break
        outcome = run(circuit.model, budget, {"relative_gap_limit": 3e-5})
        trips = circuit.trips(outcome.values) if outcome.values else ()
        best.offer(trips)
        best.raise_bound(outcome.bound * relaxation.cost_unit)
        if not outcome.finished or not relaxation.refine(trips, budget):
            break
    return best.routing()
