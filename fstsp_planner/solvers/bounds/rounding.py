"""What a load in whole units can truly weigh, for the bounds that round masses."""

from __future__ import annotations

import math

import numpy as np

from fstsp_planner.world.geometry import Floats, Ints


def true_loads(units: Ints, mass_kg: Floats, levels: int) -> tuple[Floats, Floats]:
    """By units aboard, the least and the most that a set of parcels weighs: a knapsack.

    The least is infinite where no set has so many units.
    """
    least = np.full((2, levels), math.inf)  # The second row holds the most, negated.
    least[:, 0] = 0.0
    for size, signed_kg in zip(units[1:].tolist(), np.outer(mass_kg[1:], (1, -1)), strict=True):
        np.minimum(least[:, size:], least[:, :-size] + signed_kg[:, None], out=least[:, size:])
    return least[0], -least[1]
