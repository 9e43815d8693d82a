"""What the bound on several trips tells the enumeration of trips."""

from typing import NamedTuple

from fstsp_planner.world.geometry import Floats, Ints


class Pruning(NamedTuple):
    """Tables with which the enumeration drops a path from stop j to the depot.

    It is dropped if its cost, less the `duals` of its stops, plus `outward[their units, j, which
    of j's neighbours they hold]` is positive. If `outward` has no rows, no path is dropped.
    """

    duals: Floats
    units: Ints
    neighbours: Ints
    outward: Floats
