"""What the bound on several trips tells the enumeration of trips."""

from typing import NamedTuple

from fstsp_planner.world.geometry import Floats, Ints


class Pruning(NamedTuple):
    """Drops a way home from stop j that cannot be part of a mission within the cutoff.

    That is where its cost, less the `duals` of the later stops, plus `outward[their units, j,
    which of j's neighbours they hold]` is positive. With no rows in `outward`, none is dropped.
    """

    duals: Floats
    units: Ints
    neighbours: Ints
    outward: Floats
