"""Compiles or loads the kernel that every cpsat solve needs, without importing OR-Tools."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.model.legs import Legs
from fstsp_planner.solvers.budget import Budget
from fstsp_planner.solvers.cpsat.linearisation import Relaxation


def warm_up_cpsat(legs: Legs) -> None:
    """`legs` holds at least one parcel."""
    only_way_home = np.array([[-1.0, -1.0], [0.0, -1.0]])
    relaxation = Relaxation(legs, math.inf, 1.0, battery=False)
    relaxation.add_arcs(np.zeros((2, 2)), only_way_home, Budget(60.0))
