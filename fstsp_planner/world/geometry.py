"""The path of every leg as arrays: its detour around zones, and its heights over the ground."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

STRAIGHT = -1  # In `first_corner`: no zone is in the way.
IMPASSABLE = -1  # In `first_point`.
SAME_ADDRESS_M = 1e-3

# The drone flies its cruise height above `z`. Within `radius_m` it may head for the next point.
POINT = np.dtype(
    [("x", "f4"), ("y", "f4"), ("z", "f4"), ("radius_m", "u2"), ("turns", "?")], align=True
)


class Geometry(NamedTuple):
    """Where the nodes are, and the ways between them."""

    xy_m: Floats  # By node.
    distance_m: Floats  # By pair of nodes. If empty, straight lines are measured when needed.
    corner_xy_m: Floats
    first_corner: NDArray[np.int16]  # By pair of nodes; empty where there are no zones.
    next_corner: NDArray[np.int16]  # By the current corner and the last corner of the path.
    # In a fleet the pads follow the parcels in these arrays, and node 0 stands for this one.
    pad: int | None = None


class Relief(NamedTuple):
    """Heights above the depot's ground, by the rows of `Geometry`. All are empty on level ground.

    With no points, a leg is flown level over the higher of its ends.
    """

    ground_m: Floats  # Rows of the ground, and how much lower than the others a drop there is.
    first_point: NDArray[np.int32]  # By pair. A path ends at the first point of the reverse path.
    points: Any


LEVEL = Relief(np.zeros((0, 2)), np.zeros((0, 0), np.int32), np.zeros(0, POINT))
