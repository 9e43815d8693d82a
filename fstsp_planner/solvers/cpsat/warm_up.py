"""Compiles or loads the kernels of the cpsat backend, without importing OR-Tools."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.model.legs import Legs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.constrained_search import anneal
from fstsp_planner.solvers.cpsat.linearisation import Linearisation
from fstsp_planner.solvers.incumbent import Incumbent


def warm_up_cpsat(legs: Legs) -> None:
    """`legs` holds a few parcels that fit one trip."""
    only_way_home = np.array([[-1.0, -1.0], [0.0, -1.0]])
    relaxation = Linearisation(legs, math.inf, 1.0, battery=False)
    relaxation.add_arcs(np.zeros((2, 2)), only_way_home, Budget(60.0))
    best, in_order = Incumbent(legs, Budget(60.0)), np.arange(1, len(legs.mass_kg))
    anneal(best, [in_order], None, True, Budget(0.001))
