"""Raises a Lagrangian bound by the volume algorithm (Barahona and Anbil, 2000)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fstsp_planner.jit import leaf_kernel
from fstsp_planner.world.geometry import Floats

BOUND, STRIDE, _MISSES = range(3)
_MAX_BLEND = 0.5  # The largest share of a new gradient in the running mean; 0 to 1.
# The factors on the step size after a gain, and after a run of steps with none.
_GROWTH, _DECAY = 1.2, 0.6


class Ascent(NamedTuple):
    """Work out the bound and its `gradient` at `trial`, then call `volume_step`; repeat."""

    trial: Floats
    gradient: Floats
    best: Floats  # The multipliers that gave `figures[BOUND]`.
    direction: Floats
    figures: Floats


def new_ascent(start: Floats) -> Ascent:
    zeros = np.zeros(len(start))
    return Ascent(start.copy(), zeros, start.copy(), zeros.copy(), np.array([-math.inf, 0.1, 0.0]))


@leaf_kernel
def volume_step(ascent: Ascent, bound: float, target: float, patience: int) -> None:
    """Step from the best multipliers along a running mean of the gradients.

    `target` is an upper bound. The step size shrinks after `patience` steps with no gain.
    """
    gradient, direction, figures = ascent.gradient, ascent.direction, ascent.figures
    old = mixed = new = 0.0
    for row in range(len(gradient)):
        old += direction[row] * direction[row]
        mixed += direction[row] * gradient[row]
        new += gradient[row] * gradient[row]
    blend = (old - mixed) / (old - 2 * mixed + new + 1e-12)  # Gives the shortest direction.
    blend = min(max(blend, _MAX_BLEND / 10), _MAX_BLEND) if figures[BOUND] > -math.inf else 1.0
    improved = bound > figures[BOUND]
    if improved:
        figures[BOUND], figures[_MISSES] = bound, 0.0
        if mixed >= 0.0:
            figures[STRIDE] = min(_GROWTH * figures[STRIDE], 2.0)
    else:
        figures[_MISSES] += 1.0
        if figures[_MISSES] >= patience:
            figures[STRIDE], figures[_MISSES] = _DECAY * figures[STRIDE], 0.0
    norm = 1e-3
    for row in range(len(gradient)):
        direction[row] += blend * (gradient[row] - direction[row])
        norm += direction[row] * direction[row]
        if improved:
            ascent.best[row] = ascent.trial[row]
    step = figures[STRIDE] * (target - figures[BOUND]) / norm
    for row in range(len(gradient)):
        ascent.trial[row] = ascent.best[row] + step * direction[row]
